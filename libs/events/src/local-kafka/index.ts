import { type ChildProcess, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { closeSync, existsSync, openSync } from 'node:fs';
import { mkdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { PkiError } from '@rootline/errors';
import { pause, Supervised } from '@rootline/platform';
import { ClassArchive } from './class-archive.ts';
import { kafkaClasspath, runTool } from './classpath.ts';

export { ClassArchive, kafkaClasspath };

export interface LocalKafkaOptions {
  readonly directory: string;
  readonly port: number;
  readonly controllerPort: number;
  /** Broker settings, over ours. */
  readonly properties?: Readonly<Record<string, string>>;
  /** For `kafka-storage format`, which runs on a first start. */
  readonly formatArguments?: readonly string[];
  readonly onExit?: (status: string) => void;
  readonly onRestart?: () => void;
  readonly signal?: AbortSignal;
}

const JVM = [
  '-Xms128m',
  // Room for the garbage of a start, which is otherwise collected dozens of times.
  '-Xmn64m',
  '-Xmx384m',
  '-XX:+UseSerialGC',
  '-XX:TieredStopAtLevel=1',
  '-Djava.net.preferIPv4Stack=true',
];
const START_DEADLINE_MS = 180_000;
// A broker left by a killed parent may hold the ports for a moment longer.
const TOLERATED_EXITS = 2;

// The shell becomes the JVM. Its subshell kills that when our end of stdin closes, as on our kill -9.
const DIE_WITH_PARENT = 'exec 3<&0; (read -r _ <&3; kill -9 $$) >/dev/null 2>&1 & exec "$@"';

function propertiesOf({ port, controllerPort, properties }: LocalKafkaOptions): string {
  const all = {
    'process.roles': 'broker,controller',
    'node.id': 1,
    'log.dirs': 'data',
    listeners: `PLAINTEXT://127.0.0.1:${port},CONTROLLER://127.0.0.1:${controllerPort}`,
    'controller.listener.names': 'CONTROLLER',
    'controller.quorum.voters': `1@127.0.0.1:${controllerPort}`,
    'auto.create.topics.enable': false,
    // With one node there is no replica to make a write durable.
    'log.flush.interval.messages': 1,
    'offsets.topic.replication.factor': 1,
    'offsets.topic.num.partitions': 1,
    'transaction.state.log.replication.factor': 1,
    'transaction.state.log.min.isr': 1,
    'transaction.state.log.num.partitions': 1,
    'group.initial.rebalance.delay.ms': 0,
    // A restart after a kill waits for the former session to end.
    'broker.session.timeout.ms': 3000,
    'broker.heartbeat.interval.ms': 500,
    'log.cleaner.dedupe.buffer.size': 8 * 1024 * 1024,
    ...properties,
  };
  return Object.entries(all)
    .map(([name, value]) => `${name}=${String(value)}\n`)
    .join('');
}

/** One KRaft node on loopback, for development and tests. Resolves once it serves. */
export async function startLocalKafka(options: LocalKafkaOptions): Promise<Supervised> {
  const { directory, formatArguments = [], signal } = options;
  const classpath = await kafkaClasspath(signal);
  const archive = await ClassArchive.of(classpath, signal);
  const java = [...JVM, '-cp', classpath];
  const logFile = join(directory, 'kafka.log');
  await mkdir(directory, { recursive: true, mode: 0o700 });
  await writeFile(join(directory, 'server.properties'), propertiesOf(options), { mode: 0o600 });
  await writeFile(logFile, '');

  const formatted = join(directory, 'formatted');
  if (!existsSync(formatted)) {
    await rm(join(directory, 'data'), { recursive: true, force: true });
    const clusterId = `--cluster-id=${randomBytes(16).toString('base64url')}`;
    const format = [
      'kafka.tools.StorageTool',
      'format',
      clusterId,
      '--config=server.properties',
      ...formatArguments,
    ];
    await runTool('java', [...java, ...archive.flagsToRead, ...format], { cwd: directory, signal });
    await writeFile(formatted, '');
  }

  function spawnBroker(): ChildProcess {
    const log = openSync(logFile, 'a');
    const child = archive.readOrWrite((flags) =>
      spawn(
        '/bin/sh',
        ['-c', DIE_WITH_PARENT, 'sh', 'java', ...java, ...flags, 'kafka.Kafka', 'server.properties'],
        { cwd: directory, stdio: ['pipe', log, log], detached: true },
      ),
    );
    closeSync(log);
    return child;
  }

  let exits = 0;
  const broker = new Supervised({
    spawn: spawnBroker,
    onRestart: options.onRestart,
    onExit(status) {
      exits++;
      options.onExit?.(status);
    },
  });
  const deadline = performance.now() + START_DEADLINE_MS;
  while (!(await readFile(logFile, 'utf8')).includes('Kafka Server started')) {
    if (exits > TOLERATED_EXITS || performance.now() > deadline || signal?.aborted) {
      await broker.stop('SIGKILL');
      signal?.throwIfAborted();
      throw new PkiError('PROCESS_FAILED', `The local Kafka did not start; see ${logFile}.`);
    }
    await pause(100);
  }
  return broker;
}
