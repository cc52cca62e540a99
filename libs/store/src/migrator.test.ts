import { mkdtempDisposableSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { afterAll, afterEach, expect, it, vi } from 'vitest';
import { migrate } from './migrations.ts';
import { migratorFor } from './migrator.ts';
import { startTestDatabase } from './testing.ts';

const postgres = await startTestDatabase({ statement_timeout: '10min' });
const { database } = postgres;
afterAll(() => postgres[Symbol.asyncDispose]());
afterEach(() => void vi.useRealTimers());

async function apply(schema: string, sql: string) {
  using directory = mkdtempDisposableSync(join(tmpdir(), 'rootline-migrations-'));
  writeFileSync(join(directory.path, '0001_a.sql'), sql);
  const sets = [{ component: 'test', directory: pathToFileURL(`${directory.path}/`) }];
  return await migrate(migratorFor(postgres.url), schema, sets);
}

it('has no deadline for a statement, neither in the server nor in the driver', async () => {
  await database.query('CREATE TABLE public.gate ()');
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  const applied = apply(
    'slow',
    `DO $$ BEGIN WHILE NOT EXISTS (SELECT FROM public.gate) LOOP PERFORM pg_sleep(0.01); END LOOP; END $$;
     CREATE TABLE seen AS SELECT current_setting('statement_timeout') AS statement, current_setting('lock_timeout') AS lock`,
  );
  const running = `SELECT FROM pg_stat_activity WHERE wait_event = 'PgSleep'`;
  while ((await database.query(running)).length === 0) await Promise.race([sleep(10), applied]);
  vi.advanceTimersByTime(86_400_000);
  await database.query('INSERT INTO public.gate DEFAULT VALUES');

  expect(await applied).toHaveLength(1);
  expect(await database.query('SELECT * FROM slow.seen')).toEqual([{ statement: '0', lock: '20s' }]);
});

it('says that a lock is in its way, and keeps nothing', async () => {
  await database.query('CREATE TABLE public.busy ()');
  await database.transaction(async (backup) => {
    await backup.script('LOCK public.busy IN ACCESS SHARE MODE');
    await expect(apply('blocked', 'LOCK public.busy NOWAIT')).rejects.toMatchObject({
      code: 'DATABASE_UNAVAILABLE',
      message: expect.stringContaining('holds a lock'),
    });
  });
  expect(await database.query(`SELECT FROM pg_namespace WHERE nspname = 'blocked'`)).toEqual([]);
});
