import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { connectionConfig, passwordIn, urlAs } from './connection.ts';
import { Database } from './database.ts';
import { migrate } from './migrations.ts';
import { ensureRole, lockOut, newPassword, roleName } from './roles.ts';
import { startTestDatabase, type TestDatabase } from './testing.ts';

const OUTBOX = [{ component: 'outbox', directory: new URL('../../events/migrations/', import.meta.url) }];

const owned = new AsyncDisposableStack();
let postgres: TestDatabase;
let owner: Database;

const script = (on: Database, text: string) => on.transaction((sql) => sql.script(text));
const roleOf = (name: string, schemas = ['own']) =>
  ({ name, schemas, password: newPassword(), access: 'write' }) as const;
const connectAs = async (user: string) =>
  owned.adopt(
    await Database.connect(urlAs(postgres.url, { user, password: '', database: 'postgres' })),
    (open) => open.close(),
  );

beforeAll(async () => {
  postgres = owned.use(await startTestDatabase());
  await script(
    postgres.database,
    'CREATE ROLE owner LOGIN CREATEROLE; ALTER DATABASE postgres OWNER TO owner',
  );
  owner = await connectAs('owner');
  await script(owner, 'REVOKE ALL ON DATABASE postgres FROM PUBLIC');
  await migrate(owner, 'own', OUTBOX);
});
afterAll(() => owned.disposeAsync());

it('lets a role start on a current schema and use later tables, but never migrate', async () => {
  const name = 'a "b"; --';
  await ensureRole(owner, roleOf(name));
  const service = await connectAs(name);
  expect(await migrate(service, 'own', OUTBOX)).toEqual([]);
  await script(owner, 'CREATE TABLE own.later (n int GENERATED ALWAYS AS IDENTITY)');
  expect(await service.query('INSERT INTO own.later DEFAULT VALUES RETURNING n')).toEqual([{ n: 1 }]);

  await expect(
    migrate(service, 'own', [...OUTBOX, { ...OUTBOX[0]!, component: 'newer' }]),
  ).rejects.toMatchObject({
    code: 'DATABASE_REFUSED',
    message: expect.stringContaining('rootline migrate'),
  });
});

it('takes back what a role has been granted on top', async () => {
  await ensureRole(owner, roleOf('spoilt'));
  await script(owner, 'GRANT ALL ON SCHEMA own TO spoilt; GRANT ALL ON own.outbox TO spoilt');
  await ensureRole(owner, roleOf('spoilt'));
  const service = await connectAs('spoilt');
  for (const text of ['TRUNCATE own.outbox', 'CREATE TABLE own.more ()'])
    await expect(script(service, text)).rejects.toMatchObject({ code: '42501' });
});

it.each([
  ['creator', 'CREATE ROLE creator CREATEDB'],
  ['reader', 'CREATE ROLE reader IN ROLE pg_read_all_data'],
  ['tenant', 'CREATE ROLE tenant; CREATE SCHEMA AUTHORIZATION tenant'],
])('does not take over the role %s', async (name, text) => {
  await script(postgres.database, text);
  await expect(ensureRole(postgres.database, roleOf(name))).rejects.toThrow("rights beyond a service's");
});

it('says what the administrator lacks, and then creates nothing', async () => {
  await migrate(postgres.database, 'theirs', OUTBOX);
  await script(
    postgres.database,
    'GRANT ALL ON SCHEMA theirs TO owner; GRANT ALL ON ALL TABLES IN SCHEMA theirs TO owner',
  );
  await expect(ensureRole(owner, roleOf('absent', ['theirs']))).rejects.toThrow('belongs to another role');
  await ensureRole(owner, roleOf('plain'));
  await expect(ensureRole(await connectAs('plain'), roleOf('absent'))).rejects.toThrow('with CREATEROLE');
  expect(await owner.query(`SELECT FROM pg_roles WHERE rolname = 'absent'`)).toEqual([]);
});

it.each(['CREATE ON SCHEMA public', 'CREATE ON DATABASE postgres', 'USAGE ON SCHEMA other'])(
  'makes no role while everyone has %s',
  async (right) => {
    await migrate(owner, 'other', OUTBOX);
    await script(owner, `GRANT ${right} TO PUBLIC`);
    onTestFinished(() => script(owner, `REVOKE ${right} FROM PUBLIC`));
    await expect(ensureRole(owner, roleOf('wide'))).rejects.toThrow(`would have ${right},`);
    expect(await owner.query(`SELECT FROM pg_roles WHERE rolname = 'wide'`)).toEqual([]);
  },
);

it('locks a role out, with its open sessions and its own settings, until it is set up again', async () => {
  await ensureRole(owner, roleOf('leaked'));
  const session = await connectAs('leaked');
  await script(
    session,
    'ALTER ROLE leaked SET search_path = own; ALTER ROLE leaked IN DATABASE postgres SET work_mem = 64',
  );
  const memberships = () => owner.query('SELECT * FROM pg_auth_members ORDER BY roleid, member, grantor');
  const before = await memberships();
  const changing = session.transaction(async (sql) => {
    await sql.script(`ALTER ROLE leaked PASSWORD 'mine'`);
    await lockOut(owner, 'leaked');
  });
  await expect(changing).rejects.toMatchObject({ code: 'DATABASE_UNAVAILABLE' });
  await expect(connectAs('leaked')).rejects.toThrow('not permitted to log in');
  expect(await owner.query('SELECT FROM pg_db_role_setting')).toEqual([]);
  expect(await memberships()).toEqual(before);

  await ensureRole(owner, roleOf('leaked'));
  expect(await session.query('SELECT FROM own.outbox')).toEqual([]);
});

it('locks out no role that is absent or has powers of its own', async () => {
  for (const name of ['absent', 'owner']) await lockOut(postgres.database, name);
  await expect(connectAs('owner')).resolves.toBeDefined();
});

it('refuses a name that PostgreSQL would cut short', () => {
  expect(roleName('a'.repeat(60), 'ca')).toHaveLength(63);
  expect(() => roleName('é'.repeat(31), 'ca')).toThrow('63 bytes');
});

it.each([
  ['postgres://admin:se%40cret@db.test:6432/pki', { host: 'db.test', port: 6432, ssl: false }],
  ['postgres://admin:se@cret@[::1]/pki?sslmode=require', { host: '::1', ssl: { rejectUnauthorized: true } }],
  [
    'postgresql://db.test?user=admin&pass%77ord=secret&ssl=true',
    { host: 'db.test', ssl: { rejectUnauthorized: true } },
  ],
  ['postgres://admin@/pki?host=/run/postgresql', { host: '/run/postgresql' }],
  [`postgres://db.test/pki?sslkey=${import.meta.filename}`, { ssl: { rejectUnauthorized: true } }],
])('gives another role the server of %s, and nothing of its login', (url, server) => {
  const login = { user: 'a b_ca', password: newPassword(), database: 'a b' };
  const derived = urlAs(url, login);
  expect(connectionConfig(derived, {})).toMatchObject({ ...server, ...login });
  expect(passwordIn(derived)).toBe(login.password);
  expect(derived).not.toMatch(/admin|cret|sslkey/);
});
