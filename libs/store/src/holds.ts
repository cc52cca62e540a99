// The two states in which no service may start on a schema. Each would let the log sign a second history.
import { PkiError } from '@rootline/errors';
import type { Queryable } from './database.ts';

/** A schema has this table from the loading of a backup until the restore has finished. */
export const UNFINISHED_RESTORE = 'unfinished_restore';

/** What a schema is renamed to once its data lives on in another database. */
export const movedName = (schema: string): string => `moved_${schema}`;

/** The receipt of the restore that took the schema over, if one did. */
export async function movedBy(within: Queryable, schema: string): Promise<string | undefined> {
  const [moved] = await within.query<{ id: string }>(
    `SELECT coalesce(obj_description(oid, 'pg_namespace'), '') AS id FROM pg_namespace WHERE nspname = $1`,
    [movedName(schema)],
  );
  return moved?.id;
}

export async function assertNotMoved(within: Queryable, schema: string): Promise<void> {
  if ((await movedBy(within, schema)) === undefined) return;
  throw new PkiError(
    'DATABASE_MOVED',
    '`rootline restore` has moved this installation to another database, and closed this one for good; use the new one.',
  );
}

export async function isBeingRestored(within: Queryable, schema: string): Promise<boolean> {
  const found = await within.query(
    'SELECT FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE nspname = $1 AND relname = $2',
    [schema, UNFINISHED_RESTORE],
  );
  return found.length > 0;
}

export async function assertRestoreFinished(within: Queryable, schema: string): Promise<void> {
  if (!(await isBeingRestored(within, schema))) return;
  throw new PkiError(
    'RESTORE_UNFINISHED',
    'A restore into this database has not finished; wait for it, or repeat `rootline restore`.',
  );
}
