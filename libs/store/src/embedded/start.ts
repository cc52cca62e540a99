import { chmod, realpath } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { PkiError } from '@rootline/errors';
import pg from 'pg';
import { prepareBinaries, type Binaries } from './binaries.ts';
import { createDatabase, readDatabaseVersion } from './database-directory.ts';
import { explainError, RESTORE_REMEDY } from './failures.ts';
import { giveTree, removeTree, syncDirectory } from './files.ts';
import type { Host } from './host.ts';
import { fileOwner } from './identity.ts';
import { removeUnfinishedDatabases, stopEarlierServer } from './leftovers.ts';
import { spawnPostmaster, type Postmaster } from './postmaster.ts';
import { createScratch, removeEarlierScratch, type Scratch } from './scratch.ts';
import { connectionUrl, serverArguments } from './settings.ts';

export interface EmbeddedPostgresOptions {
  /**
   * The caller holds an exclusive lock on its parent, which exists with mode 0700.
   * A PostgreSQL found working in there is therefore a leftover, and is stopped.
   */
  directory: string;
  /** Whether to create a missing database. If not, the error is DATABASE_MISSING. */
  create: boolean;
  /** Gets the server's log, which holds no statement, parameter or row. */
  onLog?: (line: string) => void;
  /** PostgreSQL settings that replace ours, except for where it listens. */
  settings?: Record<string, string>;
}

export interface EmbeddedPostgres {
  /** For `pg`, which reads PGOPTIONS unless it is given `options` too. It changes with every start. */
  url: string;
  pid: number;
  /** Resolves when the server has ended, for any reason. */
  exited: Promise<void>;
  /** Rolls back open transactions and ends the server within a bounded time. Safe to repeat. */
  stop(): Promise<void>;
}

const CONNECT_DEADLINE_MS = 60_000;

export async function startOnHost(host: Host, options: EmbeddedPostgresOptions): Promise<EmbeddedPostgres> {
  const directory = resolve(options.directory);
  let scratch: Scratch | undefined;
  let postmaster: Postmaster | undefined;
  try {
    const version = await readDatabaseVersion(directory);
    if (version === undefined && !options.create) {
      throw new PkiError('DATABASE_MISSING', `there is no database in ${directory}; ${RESTORE_REMEDY}`);
    }
    scratch = await createScratch(host.identity, directory);
    const binaries = await prepareBinaries(host.identity, host.installation, scratch.path);

    await removeUnfinishedDatabases(host, directory);
    if (version === undefined) await createDatabase(host, binaries, directory);
    else await reclaimDatabase(host, binaries, directory, version);
    // Makes the rename of a new database durable, even if an earlier start did it and was then killed.
    await syncDirectory(dirname(directory));

    postmaster = await spawnPostmaster(host, {
      program: binaries.postgres,
      env: binaries.env,
      args: serverArguments(scratch.socketDirectory, options.settings),
      directory,
      onLog: options.onLog ?? (() => undefined),
    });
    await postmaster.ready();
    const url = connectionUrl(scratch.socketDirectory);
    await assertAnswers(url);
    // Tidying the temporary directory is not worth a failed start.
    await removeEarlierScratch(scratch, directory).catch(() => undefined);
    return handOver(postmaster, scratch, url);
  } catch (error) {
    await postmaster?.stop();
    if (scratch) await removeScratch(scratch);
    throw explainError(directory, error);
  }
}

async function reclaimDatabase(
  host: Host,
  binaries: Binaries,
  directory: string,
  version: string,
): Promise<void> {
  if (version !== binaries.majorVersion) {
    throw new PkiError(
      'DATABASE_VERSION_MISMATCH',
      `the database in ${directory} was written by PostgreSQL ${version}, but this Rootline embeds PostgreSQL ${binaries.majorVersion}; use the Rootline release that created it, or convert it with pg_upgrade`,
    );
  }
  await stopEarlierServer(host, directory);
  // It may have been made under another identity, or restored with other modes.
  giveTree(await realpath(directory), fileOwner(host.identity));
  await chmod(directory, 0o700);
}

/** Damage to the catalogs shows only when a session starts. */
async function assertAnswers(url: string): Promise<void> {
  const client = new pg.Client({
    connectionString: url,
    options: '-c TimeZone=UTC',
    connectionTimeoutMillis: CONNECT_DEADLINE_MS,
  });
  // The calls below reject with the same error.
  client.on('error', () => undefined);
  try {
    await client.connect();
  } finally {
    await client.end();
  }
}

function handOver(postmaster: Postmaster, scratch: Scratch, url: string): EmbeddedPostgres {
  const exited = postmaster.exited.then(() => removeScratch(scratch));
  let stopped: Promise<void> | undefined;
  return {
    url,
    pid: postmaster.pid,
    exited,
    stop: () => (stopped ??= postmaster.stop().then(() => removeScratch(scratch))),
  };
}

/** What cannot be removed now is removed by the next start. */
function removeScratch(scratch: Scratch): Promise<void> {
  return removeTree(scratch.path).catch(() => undefined);
}
