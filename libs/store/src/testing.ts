import { cpSync, readFileSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Database, type Queryable } from './database.ts';
import { startEmbeddedPostgres } from './embedded/index.ts';

export interface TestDatabase extends AsyncDisposable {
  readonly database: Database;
  readonly url: string;
}

/** Spares the start in `directory` its initdb, if the test runner has prepared a database to copy. */
export function copyEmptyDatabase(directory: string): void {
  const template = process.env.TEST_DATABASE_TEMPLATE;
  if (template) cpSync(template, directory, { recursive: true });
}

/** A real PostgreSQL of its own, removed on disposal. */
export async function startTestDatabase(settings?: Record<string, string>): Promise<TestDatabase> {
  await using stack = new AsyncDisposableStack();
  const parent = await mkdtemp(join(tmpdir(), 'rootline-test-'));
  stack.defer(() => rm(parent, { recursive: true, force: true }));
  const directory = join(parent, 'postgres');
  copyEmptyDatabase(directory);
  const postgres = await startEmbeddedPostgres({ directory, create: true, settings });
  stack.defer(() => postgres.stop());
  const database = stack.adopt(await Database.connect(postgres.url), (open) => open.close());
  const resources = stack.move();
  return { database, url: postgres.url, [Symbol.asyncDispose]: () => resources.disposeAsync() };
}

/** Starts the calls while `lock` holds a row, and lets them go once each waits for it or has ended. */
export async function raceBehind<Result>(
  database: Database,
  lock: string,
  calls: readonly (() => Promise<Result>)[],
): Promise<PromiseSettledResult<Result>[]> {
  const { outcomes } = await database.transaction(async (transaction) => {
    await transaction.query(lock);
    let running = calls.length;
    const started = Promise.allSettled(calls.map((call) => call().finally(() => running--)));
    while ((await transaction.query('SELECT FROM pg_locks WHERE NOT granted')).length < running)
      await sleep(10);
    return { outcomes: started };
  });
  return outcomes;
}

const SQL_TYPES: Record<string, string> = {
  String: 'text',
  Int: 'int4',
  BigInt: 'int8',
  Bytes: 'bytea',
  Boolean: 'bool',
  Json: 'jsonb',
  DateTime: 'timestamptz',
};

/**
 * The columns that a Prisma schema declares, as `table.column type[?]`. Migrations are written by
 * hand, so each service's tests hold this equal to `columnsInDatabase`.
 */
export function columnsInPrismaSchema(file: URL): string[] {
  const models = [...readFileSync(file, 'utf8').matchAll(/^model \w+ \{([^}]*)\}/gm)];
  const columns = models.flatMap(([, body = '']) => {
    const table = /@@map\("(\w+)"\)/.exec(body)?.[1] ?? '';
    return [...body.matchAll(/^ +(\w+) +(\w+)(\[\]|\?)?(.*)$/gm)].flatMap(
      ([, field = '', type = '', mark, rest = '']) => {
        const sqlType = SQL_TYPES[type];
        const column = /@map\("(\w+)"\)/.exec(rest)?.[1] ?? field;
        return sqlType
          ? `${table}.${column} ${mark === '[]' ? '_' : ''}${sqlType}${mark === '?' ? '?' : ''}`
          : [];
      },
    );
  });
  return columns.sort();
}

/** Leaves out the tables that every service has. */
export async function columnsInDatabase(database: Queryable, schema: string): Promise<string[]> {
  const rows = await database.query<{ description: string }>(
    `SELECT table_name || '.' || column_name || ' ' || udt_name || CASE is_nullable WHEN 'YES' THEN '?' ELSE '' END AS description
     FROM information_schema.columns WHERE table_schema = $1 AND table_name NOT IN ('migrations', 'outbox', 'log_outbox', 'jobs')`,
    [schema],
  );
  return rows.map(({ description }) => description).sort();
}
