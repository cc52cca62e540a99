import type { DescService } from '@bufbuild/protobuf';
import { accessTo, type Caller, type Client, type ServiceName } from '@rootline/contracts';
import { type Broker, deliverTo, publishTo, startConsumer } from '@rootline/events';
import { createClient, directTransport, Dispatcher, type Transport } from '@rootline/platform';
import type { Peers } from './peers.ts';
import type { Service, ServiceDefinition } from './service.ts';
import { type Environment, type StartedService, startService } from './start-service.ts';

/** The services of one process. They call each other directly, and `peers` over gRPC. */
export class Services implements AsyncDisposable {
  readonly dispatcher: Dispatcher;
  readonly #environment: Environment;
  readonly #remote: { peers: Peers; hosted: readonly ServiceName[] } | undefined;
  readonly #started: StartedService[] = [];
  readonly #running = new AsyncDisposableStack();

  constructor(environment: Environment, remote?: { peers: Peers; hosted: readonly ServiceName[] }) {
    this.#environment = environment;
    this.#remote = remote;
    this.dispatcher = new Dispatcher(environment);
  }

  get all(): Service[] {
    return this.#started.map(({ service }) => service);
  }

  /** Start a service after those that it calls; they stop in the opposite order. */
  async start(definition: ServiceDefinition): Promise<Service> {
    const started = await startService(definition, this.#environment, (caller) => this.#transportFor(caller));
    const { service, context } = started;
    this.#started.push(started);
    this.#running.defer(async () => {
      await service
        .stop?.()
        .catch((error: unknown) => context.logger.warn({ err: error }, 'stopped untidily'));
    });
    for (const binding of service.bindings ?? []) this.dispatcher.serve(binding);
    return service;
  }

  /** Call it once all have started. Without a broker, events go straight to this process's handlers. */
  startBackground(broker: Broker | undefined): void {
    const all = this.all.flatMap((service) => service.subscriptions ?? []);
    const publisher = broker ? publishTo(broker) : deliverTo(all, this.#environment.logger);
    for (const started of this.#started) {
      this.#running.use(started.startBackground(publisher));
      const { subscriptions } = started.service;
      if (broker && subscriptions) {
        this.#running.adopt(startConsumer(broker, started.name, subscriptions, started.context), (loop) =>
          loop.stop(),
        );
      }
    }
  }

  clientFor<Contract extends DescService>(caller: Caller, contract: Contract): Client<Contract> {
    return createClient(contract, this.#transportFor(caller));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#running.disposeAsync();
  }

  #transportFor(caller: Caller): Transport {
    const direct = directTransport(this.dispatcher, caller);
    if (!this.#remote) return direct;
    const { peers, hosted } = this.#remote;
    const overGrpc = peers.transportFor(caller);
    return (method, request) => {
      const { provider } = accessTo(method.parent);
      // The log in this process may not be the replica that writes.
      const mayBeElsewhere = provider === 'transparency-log' && peers.addressesOf(provider).length > 0;
      return (hosted.includes(provider) && !mayBeElsewhere ? direct : overGrpc)(method, request);
    };
  }
}
