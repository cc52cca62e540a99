import { mkdtempDisposableSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { Database } from './database.ts';
import { migrate } from './migrations.ts';
import { raceBehind, startTestDatabase, type TestDatabase } from './testing.ts';

let postgres: TestDatabase;
let database: Database;
beforeAll(async () => {
  postgres = await startTestDatabase({
    synchronous_commit: 'off',
    DateStyle: 'German',
    default_transaction_isolation: 'serializable',
  });
  ({ database } = postgres);
});
afterAll(() => postgres[Symbol.asyncDispose]());

const asRole = (role: string) =>
  postgres.url.replace(/\/\/rootline\b/, `//${role}`).replace(/user=rootline/, `user=${role}`);

describe('a database', () => {
  it("commits durably, whatever the server's default", async () => {
    expect(await database.query('SHOW synchronous_commit')).toEqual([{ synchronous_commit: 'on' }]);
  });

  it.each([undefined, 'shared read'] as const)(
    "reads a time, whatever the server's style of dates (%s)",
    async (sharing) => {
      const at = new Date('2027-01-02T03:04:05.678Z');
      expect(await database.query('SELECT $1::timestamptz AS at', [at], sharing)).toEqual([{ at }]);
    },
  );

  it("sees what was committed while it waited for a lock, whatever the server's isolation", async () => {
    await database.query('CREATE TABLE counted AS SELECT 0 AS count');
    const add = (sharing?: 'shared write') =>
      database.query('UPDATE counted SET count = count + 1', [], sharing);
    await raceBehind(database, 'UPDATE counted SET count = 1', [() => add(), () => add('shared write')]);
    expect(await database.query('SELECT count FROM counted')).toEqual([{ count: 3 }]);
  });

  it.each(['synchronous_commit', 'default_transaction_isolation', 'DateStyle'])(
    'is refused if %s is lost on the way, as a pooler may lose it',
    async (name) => {
      const client = pg.Client.prototype as any;
      const { getStartupConf } = client;
      const losing = vi.spyOn(client, 'getStartupConf').mockImplementation(function (this: unknown) {
        const startup = getStartupConf.call(this);
        return { ...startup, options: startup.options.replace(`-c ${name}=`, '-c lost.setting=') };
      });
      onTestFinished(() => losing.mockRestore());
      await expect(Database.connect(postgres.url)).rejects.toMatchObject({
        code: 'DATABASE_REFUSED',
        message: expect.stringContaining('a pooler may be dropping'),
      });
    },
  );

  it('has no connection left once it is closed', async () => {
    const other = await Database.connect(`${postgres.url}&application_name=closing`);
    const end = vi.spyOn(pg.Client.prototype, 'end');
    await other.close();
    const sockets = end.mock.contexts
      .filter((client: any) => client.connectionParameters.application_name === 'closing')
      .map((client: any) => client.connection.stream);
    end.mockRestore();
    expect(sockets.map(({ closed }) => closed)).toEqual([true]);
  });

  it('does not report a commit when PostgreSQL rolled back', async () => {
    const careless = database.transaction((transaction) => transaction.script('SELECT 1/0').catch(() => 0));
    await expect(careless).rejects.toThrow('after a statement had failed');
  });

  it('keeps nothing of a transaction that throws', async () => {
    const failing = database.transaction(async (transaction) => {
      await transaction.script('CREATE TABLE half_done ()');
      throw new Error('stop');
    });
    await expect(failing).rejects.toThrow('stop');
    expect(await database.query(`SELECT to_regclass('half_done') AS found`)).toEqual([{ found: null }]);
  });

  it('closes a connection that does not answer ROLLBACK, and does not wait for its statement', async () => {
    let unanswered!: Promise<unknown>;
    await postgres.database.transaction(async (holder) => {
      await holder.query('SELECT pg_advisory_xact_lock(1)');
      const stuck = postgres.database.transaction(async (transaction) => {
        unanswered = transaction.query('SELECT pg_advisory_xact_lock(1)').catch((error) => error.cause);
        throw new Error('gave up');
      });
      await expect(stuck).rejects.toThrow('gave up');
    });
    expect(await unanswered).toMatchObject({ message: 'Connection terminated' });
  });

  it('reports a lost connection as unavailable, and recovers', async () => {
    const cut = 'SELECT pg_terminate_backend(pg_backend_pid())';
    await expect(database.query(cut)).rejects.toMatchObject({ code: 'DATABASE_UNAVAILABLE' });
    await expect(database.transaction((transaction) => transaction.query(cut))).rejects.toMatchObject({
      code: 'DATABASE_UNAVAILABLE',
    });
    expect(await database.query('SELECT 2::bigint ^ 0 AS one')).toEqual([{ one: 1 }]);
  });

  it('does not pass a faulty statement off as an outage', async () => {
    await expect(database.query('SELECT 1 / 0')).rejects.toMatchObject({ code: '22012' });
  });

  it('tells a refusal from an absent server', async () => {
    await expect(Database.connect(asRole('nobody_here'))).rejects.toMatchObject({ code: 'DATABASE_REFUSED' });
    using empty = mkdtempDisposableSync(join(tmpdir(), 'rootline-socket-'));
    const error = await Database.connect(`postgres://me:hunter2@/db?host=${empty.path}`).catch(
      (thrown) => thrown,
    );
    expect(error.code).toBe('DATABASE_UNAVAILABLE');
    expect(error.message).not.toContain('hunter2');
  });
});

describe('migrations', () => {
  async function apply(schema: string, files: Record<string, string>, on = database) {
    using directory = mkdtempDisposableSync(join(tmpdir(), 'rootline-migrations-'));
    for (const [name, sql] of Object.entries(files)) writeFileSync(join(directory.path, name), sql);
    await migrate(on, schema, [{ component: 'test', directory: pathToFileURL(`${directory.path}/`) }]);
  }
  const first = { '0001_a.sql': 'CREATE TABLE things (n int);\nINSERT INTO things VALUES (1);\n' };
  const both = { ...first, '0002_b.sql': 'INSERT INTO things VALUES (2)' };
  const things = (schema: string) => database.query(`SELECT n FROM ${schema}.things ORDER BY n`);

  it('run once each, also when replicas start together', async () => {
    await Promise.all([1, 2, 3].map(() => apply('once', first)));
    await Promise.all([1, 2, 3].map(() => apply('once', both)));
    expect(await things('once')).toEqual([{ n: 1 }, { n: 2 }]);
  });

  it('leave nothing behind when one fails', async () => {
    await apply('failing', first);
    await expect(apply('failing', { ...both, '0003_c.sql': 'SELECT 1 / 0' })).rejects.toThrow(
      'division by zero',
    );
    expect(await things('failing')).toEqual([{ n: 1 }]);
  });

  it('refuse data of a newer version', async () => {
    await apply('newer', both);
    await expect(apply('newer', first)).rejects.toMatchObject({ code: 'SCHEMA_TOO_NEW' });
  });

  it('refuse an edited file, but not other line ends', async () => {
    await apply('edited', first);
    await apply('edited', { '0001_a.sql': first['0001_a.sql'].replaceAll('\n', '\r\n') });
    await expect(apply('edited', { '0001_a.sql': 'SELECT' })).rejects.toMatchObject({
      code: 'MIGRATION_CHANGED',
    });
  });

  it('need no right beyond owning the schema', async () => {
    await database.transaction((sql) =>
      sql.script('CREATE ROLE tenant LOGIN; CREATE SCHEMA own AUTHORIZATION tenant'),
    );
    const tenant = await Database.connect(asRole('tenant'));
    await apply('own', first, tenant);
    await expect(apply('other', first, tenant)).rejects.toMatchObject({ code: 'DATABASE_REFUSED' });
    await tenant.close();
    expect(await things('own')).toEqual([{ n: 1 }]);
  });

  it('refuse a schema name that is not a plain word', async () => {
    await expect(apply('a; DROP TABLE b', first)).rejects.toThrow('cannot name a schema');
  });
});
