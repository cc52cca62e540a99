import { createHash, hash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { PkiError } from '@rootline/errors';
import pg from 'pg';
import { movedBy, movedName } from '../holds.ts';
import type { Loaded } from './destination.ts';
import { Session } from '../session.ts';
import { lockInstallation } from './snapshot.ts';
import { copyOutOf, type SchemaDefinition, type Table } from './tables.ts';

function notCurrent(what: string): PkiError {
  return new PkiError(
    'BACKUP_NOT_CURRENT',
    `The backup is not what the old database holds now (${what} differs), and that one was left as it is; ` +
      'stop its services, take a new backup and restore that.',
  );
}

/** The id of the restore that has taken over from this database, if one has. */
export async function successorOf(
  url: string,
  schemas: readonly SchemaDefinition[],
): Promise<string | undefined> {
  await using session = await Session.open(url);
  return (await receiptIn(session, schemas))?.split(' ')[0];
}

const receiptIn = (session: Session, [first]: readonly SchemaDefinition[]): Promise<string | undefined> =>
  movedBy(session, first?.name ?? '');

const shapeOf = (tables: readonly Table[]): string[] =>
  tables.map(({ schema, name, columns }) => `${schema}.${name} ${columns.join()}`).sort();

/** Names the restore and its data, so that only that one, with that backup, can be repeated. */
function receiptOf({ restoreId, tables }: Loaded): string {
  return `${restoreId} ${hash('sha256', tables.map(({ digest }) => digest).join())}`;
}

/**
 * Shows that a loaded backup is current, and that it stays so: in one transaction, with writers locked out,
 * the old database must equal it, and its schemas are renamed. So a process that still runs there can neither
 * read nor commit, and no second restore can pass this.
 */
export async function handOver(
  url: string,
  schemas: readonly SchemaDefinition[],
  loaded: Loaded,
): Promise<void> {
  await using session = await Session.open(url);
  if ((await receiptIn(session, schemas)) === receiptOf(loaded)) return;
  const { migrations, tables } = await lockInstallation(session, schemas, 'EXCLUSIVE');
  if (!isDeepStrictEqual(migrations, loaded.migrations)) throw notCurrent('the format version');
  // Equal bytes would not be equal data in other columns, or beside a further copy.
  if (!isDeepStrictEqual(shapeOf(tables), shapeOf(loaded.tables))) throw notCurrent('the list of tables');
  for (const table of tables) {
    const content = createHash('sha256');
    for await (const chunk of session.copyOut(copyOutOf(table))) content.update(chunk);
    const copy = loaded.tables.find(({ schema, name }) => schema === table.schema && name === table.name);
    if (copy?.digest !== content.digest('hex')) throw notCurrent(`${table.schema}.${table.name}`);
  }
  for (const { name } of schemas) {
    await session.script(`
      ALTER SCHEMA ${name} RENAME TO ${movedName(name)};
      COMMENT ON SCHEMA ${movedName(name)} IS ${pg.escapeLiteral(receiptOf(loaded))}`);
  }
  await session.script('COMMIT');
}
