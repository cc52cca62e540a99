import { mkdtemp, readdir, readFile, rename } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { codeOf, PkiError } from '@rootline/errors';
import type { Binaries } from './binaries.ts';
import { run } from './child.ts';
import { explainFailure, RESTORE_REMEDY } from './failures.ts';
import { giveTree, removeTree } from './files.ts';
import { nameFromInside, type Host } from './host.ts';
import { fileOwner } from './identity.ts';
import { INITDB_ARGUMENTS } from './settings.ts';

const STAGING_INFIX = '.initdb-';

/** The major version that wrote the database, or `undefined` if the directory is absent or empty. */
export async function readDatabaseVersion(directory: string): Promise<string | undefined> {
  const names = await readdir(directory).catch((error: unknown): string[] => {
    if (codeOf(error) === 'ENOENT') return [];
    throw error;
  });
  if (names.length === 0) return undefined;

  const text = names.includes('PG_VERSION') ? await readFile(join(directory, 'PG_VERSION'), 'utf8') : '';
  if (!/^\d+(\.\d+)?\s*$/.test(text)) {
    throw new PkiError(
      'DATABASE_DAMAGED',
      `${directory} holds files but no valid PG_VERSION; ${RESTORE_REMEDY}`,
    );
  }
  return text.trim();
}

/** Afterwards the database exists completely or not at all. The caller syncs the parent directory. */
export async function createDatabase(host: Host, binaries: Binaries, directory: string): Promise<void> {
  // A fresh name, so that an initdb that outlived an earlier attempt cannot write into this one.
  const staging = await mkdtemp(directory + STAGING_INFIX);
  try {
    giveTree(staging, fileOwner(host.identity));
    const args = [`--pgdata=${nameFromInside(host, staging)}`, ...INITDB_ARGUMENTS];
    const { ok, lines } = await run(host.identity, binaries.initdb, args, staging, binaries.env);
    if (!ok) throw explainFailure('create', directory, lines);
    // initdb has synced everything inside.
    await rename(staging, directory);
  } finally {
    await removeTree(staging);
  }
}

/** What interrupted calls of `createDatabase` left. */
export async function findStagingDirectories(directory: string): Promise<string[]> {
  const parent = dirname(directory);
  const prefix = basename(directory) + STAGING_INFIX;
  return (await readdir(parent)).filter((name) => name.startsWith(prefix)).map((name) => join(parent, name));
}
