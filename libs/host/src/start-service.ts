import type { DescService } from '@bufbuild/protobuf';
import { accessTo, bootstrapOf, type Caller, LogService, type ServiceName } from '@rootline/contracts';
import { deliverToLog, Outbox, OUTBOX_MIGRATIONS, type Publisher, startRelay } from '@rootline/events';
import { createClient, type Loop, type Transport } from '@rootline/platform';
import { migrate, type Migrator, type SchemaDefinition } from '@rootline/store';
import { JOB_MIGRATIONS, startJob } from './jobs.ts';
import { schemaOf, type Service, type ServiceContext, type ServiceDefinition } from './service.ts';

/** The part of the context that all services of a process share. */
export type Environment = Omit<ServiceContext, 'outbox' | 'client' | 'bootstrapClient'> & {
  readonly migrator: Migrator;
  /** Only the restore itself starts services on what it has loaded. */
  readonly isRestoring?: boolean;
};

export interface StartedService {
  readonly name: string;
  readonly service: Service;
  readonly context: ServiceContext;
  /** Starts its jobs and its outbox relays; disposing of the result stops them. */
  startBackground(publisher: Publisher): AsyncDisposable;
}

const logsEvents = (name: ServiceName): boolean =>
  accessTo(LogService).callers.appendEvent?.includes(name) ?? false;

function startLogRelay(name: ServiceName, context: ServiceContext): Loop {
  const publisher = deliverToLog(context.client(LogService), context.logger);
  return startRelay(name, context.outbox.forLog, publisher, context, 'log_outbox');
}

export function schemaDefinitionOf({
  name,
  migrations,
  transient = [],
}: ServiceDefinition): SchemaDefinition {
  return {
    name: schemaOf(name),
    migrations: [OUTBOX_MIGRATIONS, JOB_MIGRATIONS, { component: name, directory: migrations }],
    transient: ['jobs', ...transient],
  };
}

export async function startService(
  definition: ServiceDefinition,
  environment: Environment,
  transportFor: (caller: Caller) => Transport,
): Promise<StartedService> {
  const { name } = definition;
  const { database, migrator, isRestoring } = environment;
  const { name: schema, migrations } = schemaDefinitionOf(definition);
  await migrate(migrator, schema, migrations, { isRestoring });

  const context: ServiceContext = {
    ...environment,
    logger: environment.logger.child({ service: name }),
    outbox: new Outbox(database, schema),
    client: <Contract extends DescService>(contract: Contract) => createClient(contract, transportFor(name)),
    bootstrapClient: <Contract extends DescService>(contract: Contract) =>
      createClient(contract, transportFor(bootstrapOf(name))),
  };
  await context.outbox.revive();
  const service = await definition.start(context);

  return {
    name,
    service,
    context,
    startBackground(publisher) {
      const loops = [
        startRelay(name, context.outbox, publisher, context),
        ...(logsEvents(name) ? [startLogRelay(name, context)] : []),
        ...(service.jobs ?? []).map((job) => startJob(database, schema, job, context.logger)),
      ];
      return {
        [Symbol.asyncDispose]: async () => {
          await Promise.all(loops.map((loop) => loop.stop()));
        },
      };
    },
  };
}
