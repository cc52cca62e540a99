import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { parseArgs } from 'node:util';
import { messageOf, PkiError } from '@rootline/errors';
import {
  type Config,
  createLogger,
  flagOf,
  loadConfig,
  type Logger,
  Metrics,
  SETTINGS,
  variableOf,
} from '@rootline/platform';
import { runMain, stopped, stopSignal, usageError } from '@rootline/platform/exit';
import { Database, migratorFor } from '@rootline/store';
import { databaseLoginOf } from './database-login.ts';
import { Host } from './host.ts';
import { untilAvailable } from './patience.ts';
import { Peers } from './peers.ts';
import type { ServiceDefinition } from './service.ts';

/** What every command that serves begins with. */
export function setUpProcess(
  flags: Readonly<Record<string, unknown>>,
  inEveryLogLine = {},
): {
  config: Config;
  logger: Logger;
  metrics: Metrics;
  signal: AbortSignal;
} {
  const { config } = loadConfig({ flags, env: process.env });
  const logger = createLogger(config.logLevel).child(inEveryLogLine);
  return { config, logger, metrics: new Metrics(), signal: stopSignal() };
}

function missing(setting: keyof Config): PkiError {
  return new PkiError(
    'SETTING_INVALID',
    `A service on its own shares its database and its events with the others; set ${variableOf(setting)}.`,
  );
}

/** Runs some of the services of an installation that `rootline init` has made, until asked to stop. */
export async function runStandalone(
  definitions: readonly ServiceDefinition[],
  flags: Readonly<Record<string, unknown>>,
): Promise<void> {
  const hosted = definitions.map(({ name }) => name);
  const options = setUpProcess(flags, { process: hosted.join() });
  const { config, logger, signal } = options;
  const login = databaseLoginOf(hosted, config);
  if (!login) throw missing('databaseUrl');
  if (config.kafkaBrokers.length === 0) throw missing('kafkaBrokers');

  await using stack = new AsyncDisposableStack();
  const host = stack.use(await Host.open({ ...options, definitions }));
  const peers = stack.use(await Peers.open(hosted, config, host.identities));
  for (const name of hosted) await host.identities.loadBootstrap(name, config);
  const database = await untilAvailable(
    'reach the database',
    () => Database.connect(login.url, { password: login.password }),
    options,
  );
  stack.defer(() => database.close());
  stack.use(
    await host.start({
      signal,
      database,
      // A service's own role only checks its schema, and its password may change meanwhile.
      migrator: login.password ? database : migratorFor(login.url),
      peers,
      mayInitialize: false,
      instanceId: `${hostname()}:${randomUUID()}`,
    }),
  );

  logger.info({ ...host.web.ports, grpcPort: host.grpc.port }, 'ready');
  logger.info({ signal: await stopped(signal) }, 'stopping');
}

function readFlags(): Record<string, unknown> {
  const names = new Map(['config', ...Object.keys(SETTINGS)].map((name) => [flagOf(name).slice(2), name]));
  const options = Object.fromEntries([...names.keys()].map((flag) => [flag, { type: 'string' as const }]));
  try {
    const { values } = parseArgs({ options });
    return Object.fromEntries([...names].map(([flag, name]) => [name, values[flag]]));
  } catch (error) {
    throw usageError(messageOf(error));
  }
}

/** An app's own entry point: `rootline serve <service>`, without the rest of the CLI. */
export function serviceMain(definition: ServiceDefinition): Promise<void> {
  return runMain(() => Promise.try(() => runStandalone([definition], readFlags())));
}
