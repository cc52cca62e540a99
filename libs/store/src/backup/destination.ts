import { createHash, randomUUID } from 'node:crypto';
import { messageOf, PkiError } from '@rootline/errors';
import pg from 'pg';
import { isBeingRestored, movedBy, movedName, UNFINISHED_RESTORE } from '../holds.ts';
import {
  applyMigrations,
  ensureSchema,
  explainingPrivileges,
  lockSchema,
  type Migration,
  readMigrations,
  splitMigrations,
} from '../migrations.ts';
import { Session } from '../session.ts';
import type { Layout } from './snapshot.ts';
import { copyInto, pathOf, type SchemaDefinition, type Table, tablesOf } from './tables.ts';
import { lowerFence, raiseFence } from './write-fence.ts';

export interface LoadedTable extends Table {
  readonly rows: number;
  /** SHA-256 of its copy. */
  readonly digest: string;
}

export interface Loaded extends Layout<LoadedTable> {
  /** Stays the same when an interrupted restore is repeated. */
  readonly restoreId: string;
}

export interface TableCopy {
  readonly table: Table;
  readonly data: AsyncIterable<Uint8Array>;
}

/** Each table of the layout, in its order. Nothing is committed unless it ends without an error. */
export type TableSource = AsyncIterable<TableCopy> | Iterable<TableCopy>;

/** Refuses a backup that this release cannot load. Otherwise it gives what to apply before the rows, and after. */
export function planMigrations(
  schemas: readonly SchemaDefinition[],
  { migrations, tables }: Layout,
): { schema: string; done: Migration[]; pending: Migration[] }[] {
  const unknown = [...Object.keys(migrations), ...tables.map(({ schema }) => schema)].find(
    (schema) => !schemas.some(({ name }) => name === schema),
  );
  if (unknown !== undefined) {
    throw new PkiError(
      'SCHEMA_TOO_NEW',
      `The backup has a schema ${unknown} of a newer Rootline; run that version or a later one.`,
    );
  }
  return schemas.map(({ name, migrations: sets }) => ({
    schema: name,
    ...splitMigrations(name, readMigrations(sets), migrations[name] ?? []),
  }));
}

/** A database that takes a backup. Between `load` and `release` no service starts on it, or writes to it. */
export class Destination implements AsyncDisposable {
  readonly #session: Session;
  readonly #schemas: readonly SchemaDefinition[];

  private constructor(session: Session, schemas: readonly SchemaDefinition[]) {
    this.#session = session;
    this.#schemas = schemas;
  }

  /** Refuses one that holds any data, unless an unfinished restore put it there. */
  static async open(url: string, schemas: readonly SchemaDefinition[]): Promise<Destination> {
    await using stack = new AsyncDisposableStack();
    const session = stack.use(await Session.open(url));
    const locked = await session.query(
      `SELECT WHERE pg_try_advisory_lock(hashtextextended('rootline restore', 0))`,
    );
    if (locked.length === 0)
      throw new PkiError('DATABASE_IN_USE', 'Another restore into this database is running; wait for it.');
    const destination = new Destination(session, schemas);
    for (const schema of schemas) await destination.#assertVacant(schema);
    stack.move();
    return destination;
  }

  /** The id of an earlier restore into this database that did not finish. */
  async unfinishedRestore(): Promise<string | undefined> {
    for (const { name } of this.#schemas) {
      if (!(await isBeingRestored(this.#session, name))) continue;
      return (await this.#session.query<{ id: string }>(`SELECT id FROM ${name}.${UNFINISHED_RESTORE}`))[0]
        ?.id;
    }
    return undefined;
  }

  /** One transaction. The schemas come from our own migrations: a backup holds rows, and no SQL. */
  async load(layout: Layout, source: TableSource): Promise<Loaded> {
    const session = this.#session;
    const plans = planMigrations(this.#schemas, layout);
    const restoreId = (await this.unfinishedRestore()) ?? randomUUID();

    await session.script('BEGIN');
    for (const schema of this.#schemas) {
      await lockSchema(session, schema.name);
      await this.#assertVacant(schema);
    }
    for (const { schema, done } of plans) {
      await explainingPrivileges(schema, async () => {
        await session.script(`DROP SCHEMA IF EXISTS ${schema} CASCADE`);
        await ensureSchema(session, schema);
      });
      await applyMigrations(session, schema, done);
    }
    const tables: LoadedTable[] = [];
    for await (const { table, data } of source) tables.push(await this.#fill(table, data));
    for (const { schema, pending } of plans) {
      await applyMigrations(session, schema, pending);
      await session.script(
        `CREATE TABLE ${schema}.${UNFINISHED_RESTORE} AS SELECT ${pg.escapeLiteral(restoreId)}::text AS id`,
      );
      await raiseFence(session, schema);
    }
    await session.script('COMMIT');
    return { restoreId, migrations: layout.migrations, tables };
  }

  async release(): Promise<void> {
    const steps = this.#schemas.flatMap(({ name }) => [
      lowerFence(name),
      `DROP TABLE ${name}.${UNFINISHED_RESTORE}`,
    ]);
    // One script is one transaction.
    await this.#session.script(steps.join(';'));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#session[Symbol.asyncDispose]();
  }

  async #assertVacant(schema: SchemaDefinition): Promise<void> {
    const occupied = (what: string): PkiError =>
      new PkiError(
        'DATABASE_NOT_EMPTY',
        `The database already holds an installation's data (${what}), and a restore overwrites nothing; use an empty database or data directory.`,
      );
    if ((await movedBy(this.#session, schema.name)) !== undefined) throw occupied(movedName(schema.name));
    if (await isBeingRestored(this.#session, schema.name)) return;
    for (const table of await tablesOf(this.#session, schema)) {
      const rows = await explainingPrivileges(schema.name, () =>
        this.#session.query(`SELECT FROM ${pathOf(table)} LIMIT 1`),
      );
      if (rows.length > 0) throw occupied(`${table.schema}.${table.name}`);
    }
  }

  async #fill(table: Table, data: AsyncIterable<Uint8Array>): Promise<LoadedTable> {
    const hash = createHash('sha256');
    async function* hashed(): AsyncGenerator<Uint8Array> {
      for await (const chunk of data) {
        hash.update(chunk);
        yield chunk;
      }
    }
    const rows = await this.#session.copyIn(copyInto(table), hashed()).catch((error: unknown) => {
      if (!(error instanceof pg.DatabaseError)) throw error;
      throw new PkiError(
        'BACKUP_INVALID',
        `The backup's table ${table.schema}.${table.name} does not fit its schema (${messageOf(error)}); use another backup.`,
      );
    });
    await this.#resumeCounters(table);
    // Without statistics the first searches would read whole tables.
    await this.#session.script(`ANALYZE ${pathOf(table)}`);
    return { ...table, rows, digest: hash.digest('hex') };
  }

  async #resumeCounters(table: Table): Promise<void> {
    const counters = await this.#session.query<{ column: string; sequence: string | null }>(
      'SELECT name AS column, pg_get_serial_sequence($1, name) AS sequence FROM unnest($2::text[]) name',
      [pathOf(table), table.columns],
    );
    for (const { column, sequence } of counters) {
      if (sequence === null) continue;
      await this.#session.query(
        `SELECT setval($1, max(${pg.escapeIdentifier(column)})) FROM ${pathOf(table)}`,
        [sequence],
      );
    }
  }
}
