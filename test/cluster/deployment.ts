import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { SERVICE_NAMES, type ServiceName } from '@rootline/contracts';
import { Agent, fetch, type RequestInit } from 'undici';
import { ChallengeServer } from '../support/challenge-server.ts';
import { type Env, ROOTLINE, run } from '../support/child.ts';
import { Kafka, type KafkaOptions } from './kafka.ts';
import { createOutsideCa } from './outside-ca.ts';
import { Postgres, type PostgresOptions } from './postgres.ts';
import { Replica } from './replica.ts';

// No test fails enrollment over, and each process costs seconds at every start.
const DOUBLED = SERVICE_NAMES.filter((service) => service !== 'enrollment');

interface Options {
  /** The services that have two replicas. */
  doubled?: readonly ServiceName[];
  postgres?: PostgresOptions;
  kafka?: KafkaOptions;
}

/** A cluster as an operator deploys it, with two replicas of each service and no supervisor. */
export class Deployment implements AsyncDisposable {
  readonly home = mkdtempSync(join(tmpdir(), 'rootline-cluster-'));
  readonly replicas: Replica[] = [];
  /** What every process is given. A change holds from a process's next start. */
  env: Env = {};
  postgres!: Postgres;
  kafka!: Kafka;
  challenges!: ChallengeServer;
  readonly #owned = new AsyncDisposableStack();
  readonly #commandOutputs: string[] = [];
  #agent!: Agent;
  #turn = 0;

  /** Starts PostgreSQL and runs `rootline init`. Kafka and the services wait for `start`. */
  static async install(options: Options = {}) {
    const deployment = new Deployment();
    try {
      await deployment.#install(options);
      return deployment;
    } catch (error) {
      await deployment[Symbol.asyncDispose]();
      throw error;
    }
  }

  of(service: ServiceName) {
    return this.replicas.filter((replica) => replica.service === service) as [Replica, Replica];
  }

  /** Only `signing` is told of the master key, and no replica has the data directory. */
  spawn(replica: Replica, env: Env = {}) {
    return replica.spawn({
      ...this.env,
      ROOTLINE_DATA_DIR: join(this.home, 'absent'),
      ROOTLINE_IDENTITIES_DIR: this.path('identities'),
      ROOTLINE_MASTER_KEY_FILE: replica.service === 'signing' ? this.path('master.key') : undefined,
      ...env,
    });
  }

  /** Starts or resumes whatever is not running, and waits until all is ready. */
  async start(envOf?: (replica: Replica) => Env) {
    await Promise.all([this.postgres.start(), this.kafka.start()]);
    for (const replica of this.replicas) {
      if (replica.isRunning) replica.signal('SIGCONT');
      else this.spawn(replica, envOf?.(replica));
    }
    for (const replica of this.replicas) await replica.untilReady();
  }

  /** Stops every replica of these services, and gives their exit codes. */
  stop(services: readonly ServiceName[], signal?: NodeJS.Signals) {
    return Promise.all(services.flatMap((service) => this.of(service)).map((one) => one.stop(signal)));
  }

  /** Runs a `rootline` command on the operator's machine. */
  async rootline(args: string[], env: Env = {}) {
    const result = await run(ROOTLINE, args, { env: { ...this.env, ...env } });
    this.#commandOutputs.push(result.stdout + result.stderr);
    return result;
  }

  /** All that any service or command has printed. */
  get printed() {
    const runs = this.replicas.flatMap((replica) => replica.runs);
    return [...this.#commandOutputs, ...runs.map(({ stdout, stderr }) => stdout + stderr)].join('\n');
  }

  path(name = '') {
    return join(this.home, 'data', name);
  }

  read = (name: string) => readFileSync(this.path(name), 'utf8');

  get endpoints() {
    return { acme: `${this.env.ROOTLINE_PUBLIC_URL}/acme/directory` };
  }

  /** As a load balancer would: to each running replica of the path's service in turn. */
  fetch = (url: string, init?: RequestInit) => {
    const running = this.of(url.includes('/log/') ? 'transparency-log' : 'acme').filter(
      (one) => one.isRunning,
    );
    return this.through(() => running[this.#turn++ % running.length]!).fetch(url, init);
  };

  /** The deployment as a client sees it when `choose` is its load balancer. */
  through(choose: () => { port: number }, addedHeaders: Record<string, string> = {}) {
    const { read, challenges, endpoints } = this;
    return {
      read,
      challenges,
      endpoints,
      fetch: (url: string, init: RequestInit = {}) => {
        const target = Object.assign(new URL(url, endpoints.acme), { port: choose().port });
        const headers = { ...(init.headers as object), ...addedHeaders };
        return fetch(target, { dispatcher: this.#agent, ...init, headers });
      },
    };
  }

  async [Symbol.asyncDispose]() {
    await this.#owned.disposeAsync();
    rmSync(this.home, { recursive: true, force: true });
  }

  async #install({ doubled = DOUBLED, postgres, kafka }: Options) {
    const ca = await createOutsideCa(this.home);
    this.challenges = this.#owned.adopt(await ChallengeServer.start(), (server) => server.close());
    this.postgres = this.#owned.use(await Postgres.create(this.home, ca, postgres));
    this.kafka = this.#owned.use(await Kafka.prepare(this.home, ca, kafka));
    for (const service of SERVICE_NAMES) {
      const entries = doubled.includes(service)
        ? (['rootline serve', 'main.ts'] as const)
        : (['main.ts'] as const);
      for (const entry of entries) {
        this.replicas.push(this.#owned.use(await Replica.prepare(service, entry)));
      }
    }

    const addressesOf = (service: ServiceName) =>
      this.of(service)
        .map(({ grpcPort }) => `127.0.0.1:${grpcPort}`)
        .join();
    this.env = {
      ...this.kafka.env,
      ROOTLINE_DATA_DIR: this.path(),
      ROOTLINE_DATABASE_URL: this.postgres.url(),
      ROOTLINE_PUBLIC_URL: `https://localhost:${this.of('acme')[0].port}`,
      ROOTLINE_ACME_HTTP01_PORT: String(this.challenges.port),
      ROOTLINE_SIGNING_ADDRESSES: addressesOf('signing'),
      ROOTLINE_TRANSPARENCY_LOG_ADDRESSES: addressesOf('transparency-log'),
      ROOTLINE_CA_ADDRESSES: addressesOf('ca'),
      ROOTLINE_ENROLLMENT_ADDRESSES: addressesOf('enrollment'),
      ROOTLINE_LOG_LEVEL: 'debug',
    };
    const { code, stderr } = await this.rootline(['init']);
    if (code !== 0) throw new Error(`rootline init ended with ${code}:\n${stderr.slice(-2000)}`);
    this.#agent = this.#owned.adopt(new Agent({ connect: { ca: this.read('root.pem') } }), (agent) =>
      agent.destroy(),
    );
  }
}
