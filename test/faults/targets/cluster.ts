import { join } from 'node:path';
import { PLAIN_PATHS, SECURE_PATHS, SERVICE_NAMES, type ServiceName, TOPICS } from '@rootline/contracts';
import { variableOf } from '@rootline/platform';
import type { RequestInit } from 'undici';
import { Deployment } from '../../cluster/deployment.ts';
import type { Replica } from '../../cluster/replica.ts';
import type { Child } from '../../support/child.ts';
import { until } from '../../support/wait.ts';
import { IS_SHORT } from '../schedule.ts';
import { Clock } from '../tools/clock.ts';
import { Disk } from '../tools/disk.ts';
import { Link } from '../tools/link.ts';
import type { Target } from './target.ts';

const ADDRESS_SETTINGS = {
  signing: 'signingAddresses',
  'transparency-log': 'transparencyLogAddresses',
  ca: 'caAddresses',
  enrollment: 'enrollmentAddresses',
} as const;

const ROUTES = Object.entries({ ...SECURE_PATHS, ...PLAIN_PATHS }).sort(([a], [b]) => b.length - a.length);

function serviceOf(path: string) {
  const fits = (route: string) =>
    route.endsWith('*') ? path.startsWith(route.slice(0, -1)) : path === route;
  return ROUTES.find(([route]) => fits(route))![1];
}

/** A process per replica, with a link in every connection. */
export class Cluster implements Target {
  readonly mayHaveEnded = new Set<Child>();
  readonly clocks: Record<string, Clock> = {};
  /** To the gRPC ports. */
  readonly serviceLinks: Link[] = [];
  kafkaLink!: Link;
  disk!: Disk;
  deployment!: Deployment;
  #databaseLink!: Link;
  readonly #clientLinks = new Map<Replica, Link>();
  readonly #turns = new Map<ServiceName, number>();
  readonly #owned = new AsyncDisposableStack();

  async start() {
    const linkTo = async (port: number) => this.#owned.use(await Link.to({ port }));
    this.disk = this.#owned.use(await Disk.mount());
    const deployment = (this.deployment = this.#owned.use(
      await Deployment.install({
        // Each process costs seconds, and a second writer of the log is the greatest danger.
        doubled: IS_SHORT ? ['transparency-log'] : undefined,
        // In plain text, so that the link can tell the answer to a COMMIT.
        postgres: { parent: this.disk.path, allowsPlainText: true },
        kafka: { advertise: async (port) => (this.kafkaLink = await linkTo(port)).port },
      }),
    ));
    const { env, postgres } = deployment;
    this.#databaseLink = await linkTo(postgres.port);
    env.ROOTLINE_DATABASE_URL = postgres.url({
      host: '127.0.0.1',
      port: this.#databaseLink.port,
      tls: 'sslmode=disable',
    });
    env.ROOTLINE_LOG_LEVEL = 'warn';
    env.ROOTLINE_RATE_LIMITS = 'off';

    for (const [service, setting] of Object.entries(ADDRESS_SETTINGS)) {
      const links = [];
      for (const { grpcPort } of deployment.of(service as ServiceName)) links.push(await linkTo(grpcPort));
      env[variableOf(setting)] = links.map(({ port }) => `127.0.0.1:${port}`).join();
      this.serviceLinks.push(...links);
    }
    for (const replica of deployment.replicas) this.#clientLinks.set(replica, await linkTo(replica.port));
    for (const service of SERVICE_NAMES) {
      const urls = deployment.of(service).map(({ httpPort }) => `http://127.0.0.1:${httpPort}`);
      this.clocks[service] = new Clock(join(deployment.home, `${service}.clock`), urls);
    }
    await this.revive();
  }

  get challenges() {
    return this.deployment.challenges;
  }

  get endpoints() {
    return this.deployment.endpoints;
  }

  get httpUrl() {
    return `http://127.0.0.1:${this.deployment.of('ca')[0].httpPort}`;
  }

  get clientLinks() {
    return [...this.#clientLinks.values()];
  }

  get runs() {
    return this.deployment.replicas.flatMap(({ runs }) => runs);
  }

  get postgresPid() {
    return this.deployment.postgres.child!.process.pid!;
  }

  get postgresErrors() {
    return this.deployment.postgres.child!.stderr;
  }

  read = (name: string) => this.deployment.read(name);

  /** To each replica of the path's service in turn, running or not. */
  fetch = (url: string, init?: RequestInit) => {
    const service = serviceOf(new URL(url, this.endpoints.acme).pathname);
    const replicas = this.deployment.of(service);
    const turn = ((this.#turns.get(service) ?? 0) + 1) % replicas.length;
    this.#turns.set(service, turn);
    return this.deployment.through(() => this.#clientLinks.get(replicas[turn]!)!).fetch(url, init);
  };

  async databaseLink() {
    return this.#databaseLink;
  }

  killPostgres() {
    return this.deployment.postgres.stop('SIGKILL');
  }

  async untilPostgresAnswersOrEnds() {
    const { postgres } = this.deployment;
    await until('PostgreSQL answers', () => !postgres.child!.isRunning || postgres.query('SELECT'));
  }

  revive() {
    return this.deployment.start((replica) => this.clocks[replica.service]!.env);
  }

  async readTopics() {
    const records = [];
    for (const topic of [...TOPICS, 'rootline.dead-letters']) {
      const lines = await this.deployment.kafka.kcat(
        '-C',
        '-t',
        topic,
        '-e',
        '-q',
        '-X',
        'fetch.wait.max.ms=10',
        '-f',
        '%k %h\n',
      );
      for (const line of lines.split('\n').slice(0, -1)) {
        const [, type = ''] = /ce_type=rootline\.events\.v1\.(\w+)/.exec(line) ?? [];
        const [, id = ''] = /ce_id=([\w-]+)/.exec(line) ?? [];
        records.push({ topic, key: line.split(' ')[0]!, type, id });
      }
    }
    return records;
  }

  [Symbol.asyncDispose]() {
    return this.#owned.disposeAsync();
  }
}
