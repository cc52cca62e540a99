import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf, PkiError } from '@rootline/errors';
import type { Config, Logger } from '@rootline/platform';
import { findEmbeddedPostgres } from '@rootline/store/embedded';
import { DataDirectory } from '../installation/data-directory.ts';
import { provideDatabase } from '../installation/database.ts';

export type ExistingDatabase = { readonly url: string } & AsyncDisposable;

export const databaseAt = (url: string): ExistingDatabase => ({
  url,
  [Symbol.asyncDispose]: () => Promise.resolve(),
});

export async function hasEmbeddedDatabase(dataDir: string): Promise<boolean> {
  return (await stat(join(dataDir, 'postgres/PG_VERSION')).catch(() => undefined)) !== undefined;
}

async function assertHasEmbeddedDatabase(dataDir: string): Promise<void> {
  if (await hasEmbeddedDatabase(dataDir)) return;
  throw new PkiError(
    'DATABASE_MISSING',
    `${dataDir} has no embedded database that this user can read; check the path, or name an external database.`,
  );
}

export async function startExisting(
  config: Config,
  directory: DataDirectory,
  logger: Logger,
): Promise<ExistingDatabase> {
  // PostgreSQL's files would pass to this user, and the server could not start again.
  if ((await stat(directory.file('lock'))).uid !== process.geteuid?.()) {
    throw new PkiError(
      'DATA_DIR_UNWRITABLE',
      `The stopped installation in ${directory.path} is another user's; run this as that user.`,
    );
  }
  return provideDatabase({ ...config, databaseUrl: undefined }, directory, logger);
}

/** Starts a stopped installation's embedded database, and keeps its server from starting meanwhile. */
export async function openStopped(
  config: Config,
  dataDir: string,
  logger: Logger,
): Promise<ExistingDatabase> {
  await assertHasEmbeddedDatabase(dataDir);
  await using stack = new AsyncDisposableStack();
  const { url } = stack.use(
    await startExisting(config, stack.use(await DataDirectory.lock(dataDir)), logger),
  );
  const held = stack.move();
  return { url, [Symbol.asyncDispose]: () => held.disposeAsync() };
}

/** The installation's database, whether its server runs or not. */
export async function reachDatabase(config: Config, logger: Logger): Promise<ExistingDatabase> {
  if (config.databaseUrl !== undefined) return databaseAt(config.databaseUrl);
  try {
    return await openStopped(config, config.dataDir, logger);
  } catch (error) {
    if (codeOf(error) !== 'DATA_DIR_IN_USE') throw error;
  }
  const url = await findEmbeddedPostgres(join(config.dataDir, 'postgres'));
  if (url !== undefined) return databaseAt(url);
  throw new PkiError(
    'DATABASE_UNAVAILABLE',
    `The server in ${config.dataDir} is starting or stopping, or uses an external database; try again, with the settings that it has.`,
  );
}
