import { stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import { PkiError } from '@rootline/errors';
import type { Config, Logger } from '@rootline/platform';
import type { SchemaDefinition } from '@rootline/store';
import { handOver, type Loaded, successorOf } from '@rootline/store/backup';
import { readSecret } from '../input/files.ts';
import type { DataDirectory } from '../installation/data-directory.ts';
import {
  databaseAt,
  type ExistingDatabase,
  hasEmbeddedDatabase,
  openStopped,
  startExisting,
} from './existing-database.ts';

/** The database that a backup was taken of, which alone can show it to be current. */
export interface Predecessor extends AsyncDisposable {
  /** Refuses unless it equals what was loaded, and closes it for good. */
  handOver(loaded: Loaded): Promise<void>;
}

interface Setting {
  readonly config: Config;
  readonly logger: Logger;
  readonly directory: DataDirectory;
  readonly schemas: readonly SchemaDefinition[];
  /** The id of the unfinished restore that this one repeats. */
  readonly repeats: string | undefined;
}

// Also as a line of an environment or settings file.
const URL_LINE = /^(?:(?:export\s+)?\w+\s*[=:]\s*)?(?<quote>["']?)(?<url>postgres(?:ql)?:\/\/.+)\k<quote>$/;

async function open(
  replaces: string | undefined,
  { config, logger, directory }: Setting,
): Promise<ExistingDatabase | undefined> {
  if (replaces === undefined || resolve(replaces) === resolve(directory.path)) {
    // An embedded database that was left open beside its copy would fork the log at its next start.
    const isMoving = config.databaseUrl !== undefined && (await hasEmbeddedDatabase(directory.path));
    if (isMoving) return startExisting(config, directory, logger);
    if (replaces === undefined) return undefined;
    throw new PkiError('DATABASE_MISSING', `${replaces} has no database to replace; leave out --replaces.`);
  }
  if ((await stat(replaces).catch(() => undefined))?.isDirectory())
    return openStopped(config, replaces, logger);
  return databaseAt(await readDatabaseUrl(replaces));
}

/** The driver takes any other text for the name of a database, and sends that, password and all, to a made-up host. */
export async function readDatabaseUrl(file: string): Promise<string> {
  const url = URL_LINE.exec((await readSecret('--replaces', file)).trim())?.groups?.url;
  if (url !== undefined) return url;
  throw new PkiError(
    'SECRET_FILE_INVALID',
    "the file of --replaces holds no postgres:// URL; put the old database's on its one line",
  );
}

/** The store's messages blame the setting, which here names the new database. */
function blameFlag(error: unknown): never {
  if (!(error instanceof PkiError)) throw error;
  throw new PkiError(error.code, error.message.replaceAll('ROOTLINE_DATABASE_URL', 'the URL of --replaces'));
}

export async function findPredecessor(
  replaces: string | undefined,
  setting: Setting,
): Promise<Predecessor | undefined> {
  const { schemas, repeats } = setting;
  await using stack = new AsyncDisposableStack();
  const database = stack.use(await open(replaces, setting));
  if (!database) return undefined;
  const successor = await successorOf(database.url, schemas).catch(blameFlag);
  if (successor !== undefined && replaces === undefined && successor !== repeats) return undefined;
  const held = stack.move();
  return {
    handOver: (loaded) => handOver(database.url, schemas, loaded),
    [Symbol.asyncDispose]: () => held.disposeAsync(),
  };
}
