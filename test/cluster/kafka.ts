import { randomBytes, randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { openBroker, type ReceivedRecord } from '@rootline/events';
import { type LocalKafkaOptions, startLocalKafka } from '@rootline/events/local-kafka';
import { createLogger, loadConfig, type Supervised } from '@rootline/platform';
import { freePort } from '../support/ports.ts';
import { outputOf } from './commands.ts';
import type { OutsideCa } from './outside-ca.ts';

export interface KafkaOptions {
  /** Given the port for the services, it names the one that they are to use, such as a proxy's. */
  advertise?: (port: number) => Promise<number>;
}

/** A real Kafka with two listeners: TLS and SCRAM for the services, and plaintext for the tests. */
export class Kafka implements AsyncDisposable {
  readonly password = randomBytes(16).toString('hex');
  /** What a service needs to reach it. */
  env: Record<string, string> = {};
  #options!: LocalKafkaOptions;
  #process: Supervised | undefined;

  /** Starts nothing. */
  static async prepare(home: string, ca: OutsideCa, { advertise }: KafkaOptions = {}) {
    const kafka = new Kafka();
    const [port, controllerPort, securePort] = [await freePort(), await freePort(), await freePort()];
    const { key, cert } = await ca.issue('IP:127.0.0.1');
    writeFileSync(join(home, 'kafka.pem'), key + cert);
    writeFileSync(join(home, 'kafka-password'), `${kafka.password}\n`);
    const advertisedPort = (await advertise?.(securePort)) ?? securePort;
    const listeners = (secure: number) => `PLAINTEXT://127.0.0.1:${port},SASL_SSL://127.0.0.1:${secure}`;
    kafka.#options = {
      directory: join(home, 'kafka'),
      port,
      controllerPort,
      properties: {
        listeners: `${listeners(securePort)},CONTROLLER://127.0.0.1:${controllerPort}`,
        'advertised.listeners': listeners(advertisedPort),
        'listener.security.protocol.map': 'PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT',
        'sasl.enabled.mechanisms': 'SCRAM-SHA-512',
        'listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config':
          'org.apache.kafka.common.security.scram.ScramLoginModule required;',
        'ssl.keystore.type': 'PEM',
        'ssl.keystore.location': join(home, 'kafka.pem'),
      },
      formatArguments: ['--add-scram', `SCRAM-SHA-512=[name=rootline,password=${kafka.password}]`],
    };
    kafka.env = {
      ROOTLINE_KAFKA_BROKERS: `127.0.0.1:${advertisedPort}`,
      ROOTLINE_KAFKA_CA_FILE: ca.root.file,
      ROOTLINE_KAFKA_USERNAME: 'rootline',
      ROOTLINE_KAFKA_PASSWORD_FILE: join(home, 'kafka-password'),
    };
    return kafka;
  }

  get plainAddress() {
    return `127.0.0.1:${this.#options.port}`;
  }

  /** Does nothing if it runs. */
  async start() {
    this.#process ??= await startLocalKafka(this.#options);
  }

  async stop(signal?: NodeJS.Signals) {
    await this.#process?.stop(signal);
    this.#process = undefined;
  }

  kcat(...args: string[]) {
    return outputOf('kcat', ['-b', this.plainAddress, '-m', '60', ...args]);
  }

  /** Rootline's own client, on the plaintext listener. */
  async connect() {
    const { config } = loadConfig({ flags: { kafkaBrokers: this.plainAddress }, env: {} });
    const broker = await openBroker(config, createLogger('silent'));
    return Object.assign(broker, { [Symbol.asyncDispose]: () => broker.close() });
  }

  /** All that a topic holds, each partition in order. */
  async records(topic: string) {
    await using broker = await this.connect();
    const records: ReceivedRecord[] = [];
    await broker.drain(randomUUID(), topic, async (some) => void records.push(...some), { commit: false });
    return records;
  }

  [Symbol.asyncDispose]() {
    return this.stop('SIGKILL');
  }
}
