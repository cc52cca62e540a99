import { PkiError } from '@rootline/errors';
import type { Config, Logger } from '@rootline/platform';
import { Database, type Migrator, migratorFor } from '@rootline/store';
import { startEmbeddedPostgres } from '@rootline/store/embedded';
import type { DataDirectory } from './data-directory.ts';

export interface DatabaseServer extends AsyncDisposable {
  readonly url: string;
  /** Aborts if the embedded server ends by itself. An external one is waited for instead. */
  readonly lost: AbortSignal;
}

/** The configured PostgreSQL, or else the embedded one. */
export async function provideDatabase(
  config: Config,
  directory: DataDirectory,
  logger: Logger,
  { create = !directory.isInstalled } = {},
): Promise<DatabaseServer> {
  const lost = new AbortController();
  if (config.databaseUrl !== undefined) {
    return { url: config.databaseUrl, lost: lost.signal, [Symbol.asyncDispose]: () => Promise.resolve() };
  }
  const postgres = await startEmbeddedPostgres({
    directory: directory.file('postgres'),
    create,
    onLog: (line) =>
      logger[/\b(WARNING|FATAL|PANIC):/.test(line) ? 'warn' : 'debug']({ service: 'postgres' }, line),
  });
  void postgres.exited.then(() =>
    lost.abort(
      new PkiError(
        'DATABASE_UNAVAILABLE',
        'The embedded PostgreSQL has stopped; start Rootline again to recover it.',
      ),
    ),
  );
  return { url: postgres.url, lost: lost.signal, [Symbol.asyncDispose]: () => postgres.stop() };
}

export async function openDatabase(
  config: Config,
  directory: DataDirectory,
  logger: Logger,
): Promise<{ database: Database; migrator: Migrator; lost: AbortSignal } & AsyncDisposable> {
  await using stack = new AsyncDisposableStack();
  const { url, lost } = stack.use(await provideDatabase(config, directory, logger));
  const database = stack.adopt(await Database.connect(url), (open) => open.close());
  const resources = stack.move();
  return {
    database,
    migrator: migratorFor(url),
    lost,
    [Symbol.asyncDispose]: () => resources.disposeAsync(),
  };
}
