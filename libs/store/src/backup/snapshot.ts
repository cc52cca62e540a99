import { messageOf, PkiError } from '@rootline/errors';
import type { Queryable } from '../database.ts';
import { lacksPrivilege } from '../failures.ts';
import { assertNotMoved, assertRestoreFinished } from '../holds.ts';
import { type AppliedMigration, appliedMigrations, readMigrations, splitMigrations } from '../migrations.ts';
import { Session } from '../session.ts';
import { copyOutOf, type LiveTable, pathOf, type SchemaDefinition, type Table, tablesOf } from './tables.ts';

/** The shape of an installation's data. */
export interface Layout<Kind extends Table = Table> {
  /** By schema. */
  readonly migrations: Readonly<Record<string, readonly AppliedMigration[]>>;
  /** In the order in which they can be loaded. */
  readonly tables: readonly Kind[];
}

async function lockableTables(session: Session, schemas: readonly SchemaDefinition[]): Promise<LiveTable[]> {
  const tables: LiveTable[] = [];
  for (const schema of schemas) {
    await assertNotMoved(session, schema.name);
    await assertRestoreFinished(session, schema.name);
    const found = await tablesOf(session, schema);
    if (found.length === 0) {
      throw new PkiError(
        'NOT_INITIALIZED',
        `The database has no schema ${schema.name}, so it is not a whole installation's; name the right one.`,
      );
    }
    tables.push(...found);
  }
  return tables;
}

/**
 * Begins a transaction, and locks every table. The locks come before the first query, which takes the
 * snapshot: a table that a migration rewrote between the two would look empty.
 */
export async function lockInstallation(
  session: Session,
  schemas: readonly SchemaDefinition[],
  mode: 'ACCESS SHARE' | 'EXCLUSIVE',
): Promise<Layout<LiveTable>> {
  const tables = await lockableTables(session, schemas);
  const paths = [...schemas.map(({ name }) => `${name}.migrations`), ...tables.map(pathOf)];
  await session
    .script(`BEGIN ISOLATION LEVEL REPEATABLE READ; LOCK TABLE ${paths.join(', ')} IN ${mode} MODE`)
    .catch((error: unknown) => {
      if (!lacksPrivilege(error)) throw error;
      throw new PkiError(
        'DATABASE_REFUSED',
        `The database role cannot reach every service's data (${messageOf(error)}); use the administrator's.`,
      );
    });
  if (JSON.stringify(await lockableTables(session, schemas)) !== JSON.stringify(tables))
    throw new PkiError('DATABASE_UNAVAILABLE', 'The database is being migrated; try again afterwards.');

  const migrations: Record<string, AppliedMigration[]> = {};
  for (const { name, migrations: sets } of schemas) {
    migrations[name] = await appliedMigrations(session, name);
    splitMigrations(name, readMigrations(sets), migrations[name]);
  }
  return { migrations, tables };
}

/** Every schema at one instant. It holds up no reader or writer, only a migration. */
export interface Snapshot extends Layout<LiveTable>, Queryable, AsyncDisposable {
  /** All that was acknowledged before this is in it, by the database's clock. */
  readonly takenAt: Date;
  /** In PostgreSQL's binary COPY format. One table at a time. */
  read(table: LiveTable): AsyncIterable<Uint8Array>;
}

export async function takeSnapshot(url: string, schemas: readonly SchemaDefinition[]): Promise<Snapshot> {
  await using stack = new AsyncDisposableStack();
  const session = stack.use(await Session.open(url));
  const layout = await lockInstallation(session, schemas, 'ACCESS SHARE');
  const [{ takenAt }] = (await session.query('SELECT now() AS "takenAt"')) as [{ takenAt: Date }];
  const held = stack.move();
  return {
    ...layout,
    takenAt,
    query: (text, values) => session.query(text, values),
    read: (table) => session.copyOut(copyOutOf(table)),
    [Symbol.asyncDispose]: () => held.disposeAsync(),
  };
}
