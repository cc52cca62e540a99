import * as fc from 'fast-check';
import { afterAll, beforeAll, expect, it } from 'vitest';
import type { Database } from './database.ts';
import { startTestDatabase, type TestDatabase } from './testing.ts';

let postgres: TestDatabase;
let database: Database;
beforeAll(async () => {
  postgres = await startTestDatabase({ synchronous_commit: 'off' });
  ({ database } = postgres);
  await database.query('CREATE TABLE rows (id integer PRIMARY KEY, count integer NOT NULL DEFAULT 0)');
  await database.query('CREATE TABLE late (id integer UNIQUE DEFERRABLE INITIALLY DEFERRED)');
});
afterAll(() => postgres[Symbol.asyncDispose]());

const write = (text: string, ...values: unknown[]) => database.query<any>(text, values, 'shared write');
const insert = (id: unknown) => write('INSERT INTO rows VALUES ($1) RETURNING txid_current() AS commit', id);
const count = (id: number) => write('UPDATE rows SET count = count + 1 WHERE id = $1 RETURNING count', id);
const codesOf = async (...calls: Promise<unknown>[]) =>
  (await Promise.allSettled(calls)).map((one) =>
    one.status === 'fulfilled' ? 'OK' : (one.reason.code ?? 'thrown'),
  );

it('commits waiting statements together, and durably', async () => {
  const [[first], [second], [setting]] = await Promise.all([
    insert(1),
    insert(2),
    write('SHOW synchronous_commit'),
  ]);
  expect(second.commit).toBe(first.commit);
  expect(setting).toEqual({ synchronous_commit: 'on' });
});

it('gives each caller the rows that it would get alone', async () => {
  const text = fc.string({ unit: 'grapheme' }).filter((one) => !one.includes('\0'));
  const time = fc.date({ min: new Date(0), max: new Date('2200-01-01'), noInvalidDate: true });
  const call = fc.oneof(
    fc.tuple(fc.constant('SELECT $1::text AS a, $2::bytea AS b'), fc.option(text), fc.uint8Array()),
    fc.tuple(fc.constant('SELECT unnest($1::text[]) AS a, $2::timestamptz AS b'), fc.array(text), time),
    fc.tuple(fc.constant('SELECT $1::jsonb AS a, $2::bigint AS b'), fc.record({ text }), fc.nat()),
    fc.tuple(fc.constant('SELECT WHERE $1'), fc.boolean()),
    fc.tuple(fc.constant('DELETE FROM rows WHERE id = $1'), fc.constant(-1)),
  );
  await fc.assert(
    fc.asyncProperty(fc.array(call, { maxLength: 8 }), async (calls) => {
      const all = (sharing?: 'shared read') =>
        Promise.all(calls.map(([sql, ...values]) => database.query(sql, values, sharing)));
      expect(await all('shared read')).toEqual(await all());
    }),
    { numRuns: 40 },
  );
});

it('fails only the statement that is at fault, and runs the others once', async () => {
  await insert(10);
  expect(
    await codesOf(count(10), insert(10), insert('x'), insert({ big: 1n }), write('SELEKT'), count(10)),
  ).toEqual(['OK', '23505', '22P02', 'thrown', '42601', 'OK']);
  expect(await count(10)).toEqual([{ count: 3 }]);
});

it.each([
  ['a full disk', 50, '53100'],
  ['a read-only database', 51, '25006'],
  ['its time running out', 52, '57014'],
])('answers the others when one statement meets %s', async (_, id, state) => {
  await insert(id);
  const failing = `DO $$ BEGIN RAISE SQLSTATE '${state}'; END $$`;
  expect(await codesOf(count(id), write(failing), write('SELECT'))).toEqual([
    'OK',
    'DATABASE_UNAVAILABLE',
    'OK',
  ]);
  expect(await count(id)).toEqual([{ count: 2 }]);
});

it('acknowledges nothing, and repeats nothing, if the commit fails', async () => {
  await insert(20);
  expect(await codesOf(count(20), write('INSERT INTO late VALUES (1), (1)'))).toEqual(['23505', '23505']);
  expect(await count(20)).toEqual([{ count: 1 }]);
});

it('reports a lost connection to every caller, and goes on with a new one', async () => {
  await insert(30);
  expect(await codesOf(count(30), write('SELECT pg_terminate_backend(pg_backend_pid())'))).toEqual([
    'DATABASE_UNAVAILABLE',
    'DATABASE_UNAVAILABLE',
  ]);
  expect(await count(30)).toEqual([{ count: 1 }]);
});

it('lets the others pass a statement that waits for a lock', async () => {
  await Promise.all([insert(40), insert(41)]);
  const { waiting } = await database.transaction(async (transaction) => {
    await transaction.query('SELECT FROM rows WHERE id = 40 FOR UPDATE');
    const [passing, waiting] = [count(41), count(40)];
    expect(await passing).toEqual([{ count: 1 }]);
    return { waiting };
  });
  expect(await waiting).toEqual([{ count: 1 }]);
});

it('uses the index of a grown table, with a plan from when it was empty', async () => {
  await database.query('CREATE TABLE growing (id integer PRIMARY KEY)');
  await database.query('ANALYZE growing');
  const find = () => write('SELECT id FROM growing WHERE id = $1', 7);
  await find();
  await database.query('INSERT INTO growing SELECT generate_series(1, 1000)');
  const [found, after] = await Promise.all([
    find(),
    write(`SELECT seq_tup_read AS rows FROM pg_stat_xact_user_tables WHERE relname = 'growing'`),
  ]);
  expect([found, after]).toEqual([[{ id: 7 }], [{ rows: 0 }]]);
});

it('refuses what does not fit its queue', async () => {
  const codes = await codesOf(...Array.from({ length: 4097 }, () => write('SELECT')));
  expect([codes.at(-2), codes.at(-1)]).toEqual(['OK', 'OVERLOADED']);
});
