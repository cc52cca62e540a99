// `rootline init --kubernetes-secrets` within this process, where a run is cheap enough to break at every step.
/* oxlint-disable @nx/enforce-module-boundaries -- The chart's tests share the mock of the API with these. */
import { randomBytes } from 'node:crypto';
import { mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createLogger, loadConfig, Metrics } from '@rootline/platform';
import { StopRequested } from '@rootline/platform/exit';
import { Database } from '@rootline/store';
import { startTestDatabase, type TestDatabase } from '@rootline/store/testing';
import { afterAll, beforeAll, beforeEach, expect, it, onTestFinished } from 'vitest';
import { ROOTLINE, run } from '../../../../../test/support/child.ts';
import { selfSigned } from '../../../../../test/support/https-mock.ts';
import { ApiServer, failure } from '../../../../../test/support/kubernetes-api.ts';
import { initializeInKubernetes } from './initialize.ts';

const NOW = new Date('2027-01-04T12:00:00Z');
const OBJECTS = 9;

const owned = new AsyncDisposableStack();
let postgres: TestDatabase;
let api: ApiServer;
let home: string;
let databaseUrl: string;
let databases = 0;

async function useEmptyDatabase() {
  const name = `pki${++databases}`;
  await postgres.database.query(`CREATE DATABASE ${name}`);
  databaseUrl = postgres.url.replace('/postgres?', `/${name}?`);
}

function init(
  options: object = {},
  { env = api.env as object, settings = {}, signal = new AbortController().signal } = {},
) {
  const flags = {
    dataDir: join(home, 'data'),
    masterKeyFile: join(home, 'master.key'),
    databaseUrl,
    ...settings,
  };
  const setUp = {
    ...loadConfig({ flags }),
    logger: createLogger('silent'),
    metrics: new Metrics(),
    signal,
  };
  const usual = { prefix: 'pki', serviceAccountDir: home, createRootOn: '2027-01-04', databaseRoles: true };
  return initializeInKubernetes(setUp, { ...usual, ...options }, { ...env }, NOW);
}

const rewritten = async (options?: object) =>
  (await init(options)).objects.filter(({ written }) => written).map(({ name }) => name);
const refusal = (code: string, message = '') => ({ code, message: expect.stringContaining(message) });

beforeAll(async () => {
  postgres = owned.use(await startTestDatabase({ fsync: 'off' }));
  api = owned.use(await ApiServer.start());
  home = owned.adopt(mkdtempSync(join(tmpdir(), 'rootline-init-')), (path) =>
    rmSync(path, { recursive: true }),
  );
});
beforeEach(async () => {
  api.objects.clear();
  api.intercept = (_, perform) => perform();
  for (const [name, content] of Object.entries({
    ...api.accountFiles,
    'master.key': randomBytes(32).toString('hex'),
  }))
    writeFileSync(join(home, name), content);
  await useEmptyDatabase();
});
afterAll(() => owned.disposeAsync());

it('ends with one root although it is cut short before the first write, and after each', async () => {
  let writes = 0;
  api.intercept = ({ verb }, perform) => {
    if (verb === 'get') return perform();
    if (writes++ > 0) perform();
    return failure(500);
  };
  await expect(init()).rejects.toMatchObject({ code: 'KUBERNETES_UNAVAILABLE' });
  // Without the date, none of these could make a second root.
  for (let stored = 0; stored < OBJECTS; stored++)
    await expect(init({ createRootOn: undefined })).rejects.toMatchObject({ code: 'KUBERNETES_UNAVAILABLE' });
  const { fingerprint, objects } = await init();

  expect(objects.map(({ written }) => written)).toEqual(Array(OBJECTS).fill(false));
  for (const { metadata } of api.objects.values())
    expect(metadata.annotations['rootline-root-sha256']).toBe(fingerprint);
  expect(
    await postgres.database.query(`SELECT FROM pg_roles WHERE rolname LIKE 'pki${databases}\\_%'`),
  ).toHaveLength(6);
  expect(readdirSync(join(home, 'data'))).toEqual(['init.lock']);
});

it("replaces only what is revoked or damaged, and keeps others' additions", async () => {
  await init();
  const acme = api.objects.get('Secret/pki-acme');
  api.store({
    ...acme,
    metadata: { ...acme.metadata, labels: { team: 'pki' } },
    data: { ...acme.data, note: 'YQ==' },
  });
  const before = api.filesOf('Secret', 'pki-acme');
  expect(await rewritten({ revoke: ['acme'] })).toEqual(['pki-acme']);
  const after = api.filesOf('Secret', 'pki-acme');
  expect(Object.keys(after).filter((key) => after[key] === before[key])).toEqual(['ca.crt', 'note']);
  expect(api.objects.get('Secret/pki-acme').metadata.labels).toEqual({ team: 'pki' });

  api.objects.get('Secret/pki-ca').data['tls.crt'] = '';
  api.objects.get('Secret/pki-backup').data['database-url'] = 'AAAA';
  api.objects.get('ConfigMap/pki-trust').data['root.pem'] = 'another';
  expect(await rewritten()).toEqual(['pki-trust', 'pki-ca', 'pki-backup']);
});

it("ends the sessions of a revoked role, which may be the backup's, and no others", async () => {
  await init();
  const sessionOf = async (owner: string) => {
    const url = databaseUrl.replace(/\/\/\w+@/, `//pki${databases}_${owner}@`);
    const database = await Database.connect(url);
    onTestFinished(() => database.close());
    return database;
  };
  const [backup, ca] = [await sessionOf('backup'), await sessionOf('ca')];
  let names: string[] = [];
  await ca.transaction(async () => {
    const reading = backup.transaction(async () => void (names = await rewritten({ revoke: ['backup'] })));
    await expect(reading).rejects.toMatchObject({ code: 'DATABASE_UNAVAILABLE' });
  });
  expect(names).toEqual(['pki-backup']);
  expect(await backup.query('SELECT FROM ca.issuers')).not.toEqual([]);
});

it('fails if it is stopped before it is done', async () => {
  const signal = AbortSignal.abort(new StopRequested('SIGTERM'));
  await expect(init({}, { signal })).rejects.toMatchObject(refusal('UNAVAILABLE', 'SIGTERM came before'));
});

it.each([
  ['init', () => init()],
  [
    'migrate',
    async () => {
      const { code, stderr } = await run(ROOTLINE, ['migrate'], {
        env: { ROOTLINE_DATABASE_URL: databaseUrl },
      });
      expect(code, stderr).toBe(0);
    },
  ],
])('puts no deadline on the migrations of rootline %s', async (_, command) => {
  const database = await Database.connect(databaseUrl);
  onTestFinished(() => database.close());
  await database.transaction((sql) =>
    sql.script(`
      CREATE TABLE public.seen (timeout text);
      CREATE FUNCTION note() RETURNS event_trigger LANGUAGE plpgsql
        AS $$ BEGIN INSERT INTO public.seen VALUES (current_setting('statement_timeout')); END $$;
      CREATE EVENT TRIGGER note ON ddl_command_start WHEN TAG IN ('CREATE TABLE') EXECUTE FUNCTION note()`),
  );
  await command();
  expect(await database.query('SELECT DISTINCT timeout FROM public.seen')).toEqual([{ timeout: '0' }]);
});

it('loses to whoever writes a Secret meanwhile, and then sets no password', async () => {
  await init();
  const verifiers = () => postgres.database.query('SELECT rolname, rolpassword FROM pg_authid ORDER BY 1');
  const before = await verifiers();
  api.intercept = ({ verb, name }, perform) => {
    if (verb === 'update') api.store(api.objects.get(`Secret/${name}`));
    return perform();
  };
  await expect(init({ revoke: ['acme'] })).rejects.toMatchObject(
    refusal('KUBERNETES_UNAVAILABLE', 'Conflict'),
  );
  expect(await verifiers()).toEqual(before);
});

it('refuses an empty database beside any one kept object, and the database of another CA', async () => {
  await init();
  const kept = [...api.objects.values()];
  await useEmptyDatabase();
  for (const object of kept) {
    api.objects.clear();
    api.store(object);
    await expect(init()).rejects.toMatchObject(
      refusal('NOT_INITIALIZED', `${object.kind} ${object.metadata.name} belongs`),
    );
  }
  await init({ prefix: 'other' });
  const before = structuredClone(api.objects);
  await expect(init()).rejects.toMatchObject(refusal('KUBERNETES_MISMATCH', 'another CA'));
  expect(api.objects).toEqual(before);
});

it('refuses a new master key beside the old database, also if every Secret is lost', async () => {
  await init();
  api.objects.clear();
  writeFileSync(join(home, 'master.key'), randomBytes(32).toString('hex'));
  await expect(init()).rejects.toMatchObject({ code: 'MASTER_KEY_WRONG' });
  expect(api.objects.size).toBe(0);
});

it('creates a CA only within a day of the date', async () => {
  for (const createRootOn of [undefined, '2027-01-02', '2027-01-06', '2999-01-04'])
    await expect(init({ createRootOn })).rejects.toMatchObject(
      refusal('NOT_INITIALIZED', '--create-root-on 2027-01-04'),
    );
  for (const createRootOn of ['2027-01-03', '2027-01-05']) {
    api.objects.clear();
    await useEmptyDatabase();
    expect(await rewritten({ createRootOn })).toHaveLength(OBJECTS);
  }
});

it("leaves someone else's Secret alone", async () => {
  api.storeSecret('pki-admin', { password: 'theirs' });
  await expect(init()).rejects.toMatchObject(refusal('KUBERNETES_MISMATCH', 'not written by'));
});

it.each([
  ['a 404 of a proxy', [404, 'not found'], 'KUBERNETES_REFUSED'],
  ['a page that is no object', [200, 'welcome'], 'KUBERNETES_REFUSED'],
  ['a denial', failure(403, 'hunter2'), 'KUBERNETES_REFUSED'],
  ['an overload', failure(429, 'hunter2'), 'KUBERNETES_UNAVAILABLE'],
])('does not take %s for an empty namespace', async (_, answer, code) => {
  api.intercept = () => answer as [number, unknown];
  await expect(init()).rejects.toMatchObject({ code, message: expect.not.stringContaining('hunter2') });
});

it('sends nothing to a server that the account does not trust', async () => {
  let calls = 0;
  api.intercept = (_, perform) => (calls++, perform());
  writeFileSync(join(home, 'ca.crt'), (await selfSigned({ isCa: true })).certificate);
  await expect(init()).rejects.toMatchObject(refusal('KUBERNETES_UNAVAILABLE', 'CERT'));
  expect(calls).toBe(0);
});

it.each([
  [{}, { env: {} }, 'SETTING_INVALID', 'only in a pod'],
  [{ serviceAccountDir: '/nonexistent' }, {}, 'SETTING_INVALID', '--service-account-dir'],
  [{ prefix: '../a' }, {}, 'USAGE', 'lower-case'],
  [{ createRootOn: '2027-02-30' }, {}, 'USAGE', 'takes a date'],
  [{ createRootOn: 'today' }, {}, 'USAGE', 'takes a date'],
  [{}, { settings: { masterKeyFile: undefined } }, 'USAGE', 'ROOTLINE_MASTER_KEY_FILE'],
  [{}, { settings: { databaseUrl: undefined } }, 'USAGE', 'ROOTLINE_DATABASE_URL'],
])('refuses %j with %j', async (options, around, code, message) => {
  await expect(init(options, around)).rejects.toMatchObject(refusal(code, message));
});

it.each([
  [['migrate'], 'ROOTLINE_DATABASE_URL'],
  [['init', '--database-roles'], 'ROOTLINE_DATABASE_URL'],
  [['init', '--revoke', 'backup'], '--database-roles'],
  [['init', '--create-root-on', '2027-01-04'], '--kubernetes-secrets'],
])('refuses rootline %j alone', async (args, message) => {
  const { code, stderr } = await run(ROOTLINE, args, { cwd: home });
  expect({ code, stderr }).toEqual({ code: 2, stderr: expect.stringContaining(message) });
});

it('writes the roles to files outside Kubernetes', async () => {
  const env = { ROOTLINE_DATABASE_URL: databaseUrl, ROOTLINE_DATA_DIR: join(home, 'files') };
  const { stdout } = await run(ROOTLINE, ['init', '--database-roles', '--json'], { env });
  expect(JSON.parse(stdout).databaseRoles).toContainEqual({
    role: `pki${databases}_transparency_log`,
    file: join(home, 'files/identities/transparency-log/database-url'),
    written: true,
  });
});
