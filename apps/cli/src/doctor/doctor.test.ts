import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startTestServer } from '@rootline/platform/testing/https';
import { afterAll, afterEach, expect, it, vi } from 'vitest';
import { createRoot } from '../../test/fixtures.ts';
import { clockCheck } from './checks.ts';
import { doctor } from './doctor.ts';

const home = mkdtempSync(join(tmpdir(), 'rootline-test-'));
const SOUND = { skewMs: 0, readyz: [200, {}], health: [200, { checks: [] }] } as Record<string, any>;
let answers = SOUND;
const server = await startTestServer(({ url }, response) => {
  const [status, body] = answers[url === '/readyz' ? 'readyz' : 'health'];
  response
    .writeHead(status, { date: new Date(Date.now() + answers.skewMs).toUTCString() })
    .end(JSON.stringify(body));
});
const gone = await startTestServer(() => undefined);
gone[Symbol.dispose]();
const foreign = (await createRoot('foreign', 'ecdsa-p256')).issuer.certificate!;

// The end-to-end tests have a log for it to read.
vi.mock('./trust.ts', () => ({ trustChecks: async () => [] }));

afterEach(() => void vi.unstubAllEnvs().restoreAllMocks());
afterAll(() => {
  server[Symbol.dispose]();
  rmSync(home, { recursive: true });
});

function directoryWith(change: Record<string, string | undefined> = {}) {
  const dataDir = mkdtempSync(join(home, 'data-'));
  const files = {
    'endpoints.json': JSON.stringify({ ca: server.url }),
    'root.pem': server.roots,
    'admin.key': 'key',
    ...change,
  };
  for (const [name, content] of Object.entries(files))
    if (content !== undefined) writeFileSync(join(dataDir, name), content, { mode: 0o600 });
  return dataDir;
}

/** The code that it ends with, and then each check that is not ok. */
async function verdictOn(dataDir: string, change = {}) {
  answers = { ...SOUND, ...change };
  const write = vi.spyOn(process.stdout, 'write').mockReturnValue(true);
  const code = await doctor({ dataDir, json: true }).then(
    () => 'OK',
    (error) => error.code,
  );
  const found = JSON.parse(write.mock.lastCall![0] as string).checks.filter(
    ({ status }: any) => status !== 'ok',
  );
  return [code, ...found.map((check: object) => Object.values(check).join(' '))].join('\n');
}

const problem = (status: number, code: string, detail: string) => [status, { code, detail }];
const reporting = (status: string) => ({
  health: [200, { checks: [{ name: 'x', status, detail: 'D.', remedy: 'R.' }] }],
});

// prettier-ignore
it.each([
  ['nothing', {}, {}, /^OK$/],
  ['a warning', {}, reporting('warning'), /^OK\nx warning D\. R\.$/],
  ['a failure', {}, reporting('failed'), /^HEALTH_CHECK_FAILED\nx failed D\. R\.$/],
  ['a stopped server', { 'endpoints.json': undefined }, {}, /^UNAVAILABLE\nserver failed No server is ready.*rootline serve/],
  ['a damaged endpoints.json', { 'endpoints.json': '{' }, {}, /^UNAVAILABLE\nserver failed .*is damaged/],
  ['a stale one', { 'endpoints.json': JSON.stringify({ ca: gone.url }) }, {}, /^UNAVAILABLE\nserver failed .*is stale/],
  ['a wrong root', { 'root.pem': foreign }, {}, /^UNAVAILABLE\nroot failed .*does not verify.*--root/],
  ['a missing root', { 'root.pem': undefined }, {}, /^UNAVAILABLE\nroot failed Cannot read/],
  ['a missing credential', { 'admin.key': undefined }, {}, /^HEALTH_CHECK_FAILED\ncredential failed .*has no admin.key\. .*--api-key-file/],
  ['too weak a one', {}, { health: problem(403, 'CALLER_FORBIDDEN', 'not you') }, /^HEALTH_CHECK_FAILED\ncredential failed Not you/],
  ['a clock', {}, { skewMs: 3_600_000 }, /^HEALTH_CHECK_FAILED\nlocal-clock failed This machine is \d+ seconds behind.*NTP/],
  ['a lost master key and database', { 'endpoints.json': undefined, 'installation.json': '{}' }, {}, /\ndatabase warning .*\nmaster-key failed .*is missing/],
  [
    "the server's database", {},
    { readyz: problem(503, 'UNAVAILABLE', 'the database does not answer'), health: problem(503, 'DATABASE_UNAVAILABLE', 'down') },
    /^UNAVAILABLE\nserver failed .*database does not answer\. See that PostgreSQL.*\napi failed Down/,
  ],
])('finds %s', async (_, files, change, verdict) => {
  expect(await verdictOn(directoryWith(files), change)).toMatch(verdict);
});

it('finds that there is no data directory, a bad setting, and a database that is down', async () => {
  const absent = join(home, 'absent');
  expect(await verdictOn(absent)).toMatch(
    /^UNAVAILABLE\nserver failed There is no data directory.*rootline login`\.$/,
  );
  vi.stubEnv('ROOTLINE_DATABASE_URL', `postgres://me:hunter2@127.0.0.1:${gone.port}/db`);
  expect(await verdictOn(absent)).toMatch(/\ndatabase failed (?!.*hunter2).*cannot be reached/);
  vi.stubEnv('ROOTLINE_PORT', 'x');
  expect(await verdictOn(absent)).toMatch(/\nsettings failed .*ROOTLINE_PORT/);
});

it.each([
  [50_000, 'ok'],
  [-5000, 'ok'],
  [-5001, 'warning'],
  [160_000, 'warning'],
  [160_001, 'failed'],
])("takes a server's time of %i ms, in a call from 0 to 100 s, for %s", (time, status) => {
  expect(clockCheck(time, 0, 100_000).status).toBe(status);
});
