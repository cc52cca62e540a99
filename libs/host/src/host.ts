import {
  ACCESS,
  bootstrapOf,
  CaService,
  IdentityService,
  type ServiceName,
  type Workload,
} from '@rootline/contracts';
import { type Broker, openBroker } from '@rootline/events';
import { type Config, GrpcListener, Loop, type Telemetry } from '@rootline/platform';
import type { Database, Migrator } from '@rootline/store';
import { Identities } from './identities.ts';
import { untilAvailable } from './patience.ts';
import type { Peers } from './peers.ts';
import type { ServiceDefinition } from './service.ts';
import { Services } from './services.ts';
import { Web } from './web.ts';

export interface HostOptions extends Telemetry {
  readonly config: Config;
  readonly definitions: readonly ServiceDefinition[];
}

export interface StartOptions {
  /** Ends any waiting, and is then thrown. */
  readonly signal: AbortSignal;
  readonly database: Database;
  readonly migrator: Migrator;
  readonly instanceId: string;
  readonly mayInitialize: boolean;
  /** Undefined when every service is in this process. */
  readonly peers?: Peers;
  /** Runs when the services answer calls, and before anything is issued or served. */
  readonly beforeServing?: (services: Services) => Promise<void>;
}

const HEALTH_CHECK_MS = 2000;

function takesCertificates(service: ServiceName, config: Config): boolean {
  if (service === 'enrollment' && config.deviceRenewal === 'on') return true;
  const hasApiCallers = service !== 'transparency-log' || config.logReaders === 'auditors';
  return hasApiCallers && config.apiClientCertificates !== 'off';
}

/** A process that serves, whether it holds every service or one. */
export class Host implements AsyncDisposable {
  readonly web: Web;
  readonly grpc: GrpcListener;
  readonly identities: Identities;
  readonly #options: HostOptions;
  readonly #broker: Broker | undefined;

  private constructor(options: HostOptions, web: Web, grpc: GrpcListener, broker: Broker | undefined) {
    this.#options = options;
    this.web = web;
    this.grpc = grpc;
    this.#broker = broker;
    this.identities = new Identities((name, identity) => grpc.present(name, identity));
  }

  /** Takes the ports and checks the settings, so that such a failure comes before anything is created. */
  static async open(options: HostOptions): Promise<Host> {
    const { config, logger, definitions } = options;
    const broker = config.kafkaBrokers.length > 0 ? await openBroker(config, logger) : undefined;
    await using pending = new AsyncDisposableStack();
    const web = pending.use(
      await Web.open(config, options, {
        asksForCertificate: definitions.some(({ name }) => takesCertificates(name, config)),
      }),
    );
    const grpc = await GrpcListener.open(config, logger);
    pending.move();
    return new Host(options, web, grpc, broker);
  }

  /** Resolves once ready. Disposing of the result drains requests and stops the services. */
  async start({ peers, beforeServing, signal, ...given }: StartOptions): Promise<AsyncDisposable> {
    const { config, logger, metrics, definitions } = this.#options;
    const hosted = definitions.map(({ name }) => name);
    await using stack = new AsyncDisposableStack();
    stack.defer(async () => this.#broker?.close());
    const environment = { ...given, config, logger, metrics, ...this.web.urls };
    const services = stack.use(new Services(environment, peers && { peers, hosted }));
    // These end first, while the services still run.
    for (const resource of [this.identities, this.grpc, this.web]) stack.use(resource);

    const contracts = ACCESS.filter(({ provider }) => hosted.includes(provider)).map(
      ({ contract }) => contract,
    );
    this.grpc.serve(contracts, services.dispatcher);
    await this.#startServices(services, peers ? hosted : ['ca'], { beforeServing, signal });

    services.startBackground(this.#broker);
    await this.web.route(services.all);
    const httpsOwner: Workload = (peers && definitions[0]?.name) ?? 'gateway';
    const ca = services.clientFor(httpsOwner, CaService);
    const certify = (): Promise<void> => this.web.keepCertified(ca, (tls) => this.grpc.presentPublicly(tls));
    await untilAvailable('get an HTTPS certificate', certify, { logger, signal });

    this.web.announceReady(async () => {
      this.identities.assertCurrent();
      await given.database.poll('SELECT 1');
    });
    stack.adopt(this.#reportHealthOverGrpc(), (loop) => loop.stop());
    return stack.move();
  }

  /** Frees the ports. Safe to repeat. */
  async [Symbol.asyncDispose](): Promise<void> {
    await Promise.all([this.web[Symbol.asyncDispose](), this.grpc[Symbol.asyncDispose]()]);
  }

  /** Side by side with getting identities: signing and ca must run before anyone can have one, and the log needs its own to start. */
  async #startServices(
    services: Services,
    identified: readonly ServiceName[],
    { beforeServing, signal }: Pick<StartOptions, 'beforeServing' | 'signal'>,
  ): Promise<void> {
    const { logger, definitions } = this.#options;
    const failed = new AbortController();
    const waiting = { logger, signal: AbortSignal.any([signal, failed.signal]) };

    const startAll = async (): Promise<void> => {
      for (const definition of definitions) {
        await untilAvailable(`start ${definition.name}`, () => services.start(definition), waiting);
      }
      await beforeServing?.(services);
    };
    const identify = (name: ServiceName): Promise<void> => {
      const ca = services.clientFor(bootstrapOf(name), IdentityService);
      return untilAvailable(
        `get the identity of ${name}`,
        () => this.identities.keepCurrent(name, ca, logger),
        waiting,
      );
    };

    const started = startAll();
    // With every service here, no start needs an identity, and none is issued before the checks have passed.
    const steps = [
      started,
      ...identified.map((name) => (beforeServing ? started.then(() => identify(name)) : identify(name))),
    ];
    await Promise.all(steps.map((step) => step.catch((error: unknown) => failed.abort(error))));
    failed.signal.throwIfAborted();
  }

  #reportHealthOverGrpc(): Loop {
    this.grpc.setServing(true);
    return new Loop({
      name: 'readiness check',
      logger: this.#options.logger,
      intervalMs: HEALTH_CHECK_MS,
      step: async () => {
        const checked = this.web.assertReady();
        this.grpc.setServing(
          await checked.then(
            () => true,
            () => false,
          ),
        );
        await checked;
      },
    });
  }
}
