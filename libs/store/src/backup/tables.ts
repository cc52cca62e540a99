import pg from 'pg';
import type { Queryable } from '../database.ts';
import type { Migrations } from '../migrations.ts';

export interface SchemaDefinition {
  readonly name: string;
  readonly migrations: readonly Migrations[];
  /** Tables, and columns as `table.column`, that only say what a process is doing. No backup has them. */
  readonly transient: readonly string[];
}

export interface Table {
  readonly schema: string;
  readonly name: string;
  readonly columns: readonly string[];
}

export interface LiveTable extends Table {
  /** Set if a change of a transient column could otherwise reorder its copy. */
  readonly order: readonly string[];
}

interface Described {
  readonly name: string;
  readonly columns: string[];
  readonly key: string[];
  readonly parents: string[];
}

// Unlogged tables are left out: what uses them already survives their loss.
const DESCRIBE = `
  SELECT relname AS name,
    ARRAY(SELECT attname::text FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped AND attgenerated = '' ORDER BY attnum) AS columns,
    ARRAY(SELECT attname::text FROM pg_attribute JOIN pg_constraint ON conrelid = attrelid AND attnum = ANY(conkey) WHERE attrelid = c.oid AND contype = 'p' ORDER BY attnum) AS key,
    ARRAY(SELECT p.relname::text FROM pg_constraint JOIN pg_class p ON p.oid = confrelid WHERE conrelid = c.oid AND confrelid <> c.oid) AS parents
  FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
  WHERE nspname = $1 AND relkind = 'r' AND relpersistence = 'p' AND relname <> 'migrations' ORDER BY relname`;

const listOf = (names: readonly string[]): string =>
  names.map((name) => pg.escapeIdentifier(name)).join(', ');

export const pathOf = ({ schema, name }: Table): string =>
  `${pg.escapeIdentifier(schema)}.${pg.escapeIdentifier(name)}`;

export function copyOutOf(table: LiveTable): string {
  const order = table.order.length > 0 ? ` ORDER BY ${listOf(table.order)}` : '';
  return `COPY (SELECT ${listOf(table.columns)} FROM ${pathOf(table)}${order}) TO STDOUT (FORMAT binary)`;
}

export const copyInto = (table: Table): string =>
  `COPY ${pathOf(table)} (${listOf(table.columns)}) FROM STDIN (FORMAT binary)`;

/** The tables that a backup holds, each after those that it refers to. */
export async function tablesOf(
  within: Queryable,
  { name: schema, transient }: SchemaDefinition,
): Promise<LiveTable[]> {
  const waiting = (await within.query<Described>(DESCRIBE, [schema])).filter(
    ({ name }) => !transient.includes(name),
  );
  const tables: LiveTable[] = [];
  while (waiting.length > 0) {
    const ready = waiting.findIndex(({ parents }) => !waiting.some(({ name }) => parents.includes(name)));
    if (ready < 0) throw new Error(`the tables of ${schema} refer to each other in a loop`);
    const [{ name, columns, key }] = waiting.splice(ready, 1) as [Described];
    const kept = columns.filter((column) => !transient.includes(`${name}.${column}`));
    tables.push({ schema, name, columns: kept, order: kept.length < columns.length ? key : [] });
  }
  return tables;
}
