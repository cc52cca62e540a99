import { randomUUID } from 'node:crypto';
import type { DescService } from '@bufbuild/protobuf';
import { type Binding, type Caller, type Client } from '@rootline/contracts';
import { deliverTo } from '@rootline/events';
import {
  createClient,
  createLogger,
  directTransport,
  Dispatcher,
  loadConfig,
  Metrics,
} from '@rootline/platform';
import type { Database } from '@rootline/store';
import type { Service, ServiceContext, ServiceDefinition } from './service.ts';
import { startService } from './start-service.ts';
import { publicUrlsOf } from './web.ts';

export { KeyServiceStandIn } from './stand-ins.ts';

export interface TestServiceOptions {
  readonly database: Database;
  /** Stand-ins for the contracts that the service calls. */
  readonly peers?: readonly Binding[];
  /** By setting name, as flags would give them. */
  readonly settings?: Record<string, string>;
  readonly mayInitialize?: boolean;
  readonly instanceId?: string;
}

export interface TestService extends AsyncDisposable {
  readonly service: Service;
  readonly context: ServiceContext;
  /** Everything it logged, debug lines included. */
  readonly logLines: readonly Record<string, unknown>[];
  clientFor<Contract extends DescService>(caller: Caller, contract: Contract): Client<Contract>;
  /** Delivers its own outbox to its own subscriptions, once. */
  relay(): Promise<void>;
}

/** One service on a real database. Nothing runs in the background: a test runs the jobs itself. */
export async function startTestService(
  definition: ServiceDefinition,
  options: TestServiceOptions,
): Promise<TestService> {
  const { database, peers = [], settings, mayInitialize = true, instanceId = randomUUID() } = options;
  const logLines: Record<string, unknown>[] = [];
  const logger = createLogger('debug', {
    write: (line) => logLines.push(JSON.parse(line) as Record<string, unknown>),
  });
  const { config } = loadConfig({ flags: settings });
  const environment = {
    config,
    logger,
    metrics: new Metrics(),
    database,
    migrator: database,
    ...publicUrlsOf(config),
    instanceId,
    mayInitialize,
  };

  const dispatcher = new Dispatcher(environment);
  for (const binding of peers) dispatcher.serve(binding);
  const { service, context } = await startService(definition, environment, (caller) =>
    directTransport(dispatcher, caller),
  );
  for (const binding of service.bindings ?? []) dispatcher.serve(binding);

  return {
    service,
    context,
    logLines,
    clientFor: (caller, contract) => createClient(contract, directTransport(dispatcher, caller)),
    async relay() {
      await context.outbox.relayTo(deliverTo(service.subscriptions ?? [], logger));
    },
    [Symbol.asyncDispose]: async () => service.stop?.(),
  };
}
