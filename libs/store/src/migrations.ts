import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { messageOf, PkiError } from '@rootline/errors';
import type { Queryable, Transaction } from './database.ts';
import { lacksPrivilege } from './failures.ts';
import { assertNotMoved, assertRestoreFinished } from './holds.ts';
import type { Migrator } from './migrator.ts';

/** A directory of files named `0001_what.sql`. Several components can share one schema. */
export interface Migrations {
  readonly component: string;
  readonly directory: URL;
}

/** Migrations are only ever added, so the number of those applied is a schema's format version. */
export interface AppliedMigration {
  readonly component: string;
  readonly name: string;
  readonly checksum: string;
}

export interface Migration extends AppliedMigration {
  readonly sql: string;
}

export function assertSchemaName(schema: string): void {
  if (!/^[a-z_]+$/.test(schema)) throw new Error(`${schema} cannot name a schema`);
}

export function readMigrations(sets: readonly Migrations[]): Migration[] {
  return sets.flatMap(({ component, directory }) =>
    readdirSync(directory)
      .filter((name) => /^\d{4}_\w+\.sql$/.test(name))
      .sort()
      .map((name) => {
        // A checkout with CRLF line ends holds the same migration.
        const sql = readFileSync(new URL(name, directory), 'utf8').replaceAll('\r\n', '\n');
        return { component, name, sql, checksum: createHash('sha256').update(sql).digest('hex') };
      }),
  );
}

interface MigrateOptions {
  readonly isRestoring?: boolean;
  /** Runs under the schema's lock, and throws to leave the schema as it is. */
  readonly assertOwn?: (applied: readonly AppliedMigration[]) => void;
}

/** Applies what is missing, all or nothing, and gives it. Replicas may call it at the same time. */
export async function migrate(
  migrator: Migrator,
  schema: string,
  sets: readonly Migrations[],
  { isRestoring = false, assertOwn }: MigrateOptions = {},
): Promise<AppliedMigration[]> {
  const known = readMigrations(sets);
  return explainingPrivileges(schema, () =>
    migrator.transaction(async (transaction) => {
      await lockSchema(transaction, schema);
      await assertNotMoved(transaction, schema);
      if (!isRestoring) await assertRestoreFinished(transaction, schema);
      await ensureSchema(transaction, schema);
      const applied = await appliedMigrations(transaction, schema);
      assertOwn?.(applied);
      const { pending } = splitMigrations(schema, known, applied);
      await applyMigrations(transaction, schema, pending);
      return pending;
    }),
  );
}

export async function explainingPrivileges<Result>(
  schema: string,
  work: () => Promise<Result>,
): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    if (!lacksPrivilege(error)) throw error;
    throw new PkiError(
      'DATABASE_REFUSED',
      `The database role cannot set up the schema ${schema} (${messageOf(error)}); run \`rootline migrate\` as that schema's owner, or make this role the owner.`,
    );
  }
}

/** Until the transaction ends. */
export async function lockSchema(transaction: Transaction, schema: string): Promise<void> {
  assertSchemaName(schema);
  await transaction.query('SELECT pg_advisory_xact_lock(hashtextextended($1, 0))', [
    `rootline migrate ${schema}`,
  ]);
}

export async function ensureSchema(transaction: Transaction, schema: string): Promise<void> {
  // Even with IF NOT EXISTS, creating anything takes a right that a service's own role lacks.
  const [existing] = await transaction.query<{ hasTable: boolean }>(
    `SELECT EXISTS (SELECT FROM pg_class WHERE relnamespace = n.oid AND relname = 'migrations') AS "hasTable"
     FROM pg_namespace n WHERE nspname = $1`,
    [schema],
  );
  if (existing?.hasTable) return;
  if (!existing) await transaction.script(`CREATE SCHEMA ${schema}`);
  await transaction.script(`
    CREATE TABLE ${schema}.migrations (
      component text NOT NULL,
      name text NOT NULL,
      checksum text NOT NULL,
      applied_at timestamptz NOT NULL DEFAULT now(),
      PRIMARY KEY (component, name)
    )`);
}

export function appliedMigrations(within: Queryable, schema: string): Promise<AppliedMigration[]> {
  return within.query(`SELECT component, name, checksum FROM ${schema}.migrations ORDER BY 1, 2`);
}

export async function applyMigrations(
  transaction: Transaction,
  schema: string,
  migrations: readonly Migration[],
): Promise<void> {
  await transaction.script(`SET LOCAL search_path = ${schema}`);
  for (const { sql, component, name, checksum } of migrations) {
    await transaction.script(sql);
    await transaction.query(
      `INSERT INTO ${schema}.migrations (component, name, checksum) VALUES ($1, $2, $3)`,
      [component, name, checksum],
    );
  }
}

/** Refuses data that this release cannot have written. */
export function splitMigrations(
  schema: string,
  known: readonly Migration[],
  applied: readonly AppliedMigration[],
): { done: Migration[]; pending: Migration[] } {
  const isSame = (a: AppliedMigration, b: AppliedMigration): boolean =>
    a.component === b.component && a.name === b.name;
  const foreign = applied.find(({ component }) => !known.some((one) => one.component === component));
  if (foreign) {
    throw new PkiError(
      'SCHEMA_TOO_NEW',
      `The schema ${schema} is that of ${foreign.component}, which is no part of this program; ` +
        'use another database, or the program and version that wrote it.',
    );
  }
  for (const migration of applied) {
    const ours = known.find((candidate) => isSame(candidate, migration));
    if (!ours) {
      throw new PkiError(
        'SCHEMA_TOO_NEW',
        `The schema ${schema} was written by a newer Rootline: it has format version ${applied.length}, with the migration ${migration.name}, ` +
          `and this one reads up to ${known.length}; run that version or a later one.`,
      );
    }
    if (ours.checksum !== migration.checksum) {
      throw new PkiError(
        'MIGRATION_CHANGED',
        `The migration ${migration.name} differs from the one applied to the schema ${schema}; reinstall Rootline unmodified.`,
      );
    }
  }
  const isDone = (migration: Migration): boolean => applied.some((one) => isSame(one, migration));
  return { done: known.filter(isDone), pending: known.filter((migration) => !isDone(migration)) };
}
