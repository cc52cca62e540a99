import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { startTestServer } from '@rootline/platform/testing/https';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { createRoot, refusal } from '../../test/fixtures.ts';
import { locateServer } from '../acme/server.ts';
import { openSource } from '../log/source.ts';
import { readTrust } from '../log/trust.ts';
import { loginFile, rootsFileOf, storeLogin } from '../login/stored.ts';
import { connect } from './connect.ts';
import { serverOf } from './server.ts';

const roots = (await createRoot('root', 'ecdsa-p256')).issuer.certificate!;
const LOGIN = { url: 'https://ca.test/pki', roots, bearer: 'stored' };
const start = process.cwd();

beforeEach(async () => {
  process.chdir(mkdtempSync(join(tmpdir(), 'rootline-test-')));
  vi.stubEnv('XDG_CONFIG_HOME', resolve('config'))
    .stubEnv('ROOTLINE_DATA_DIR', '')
    .stubEnv('ROOTLINE_CONFIG', '');
  await storeLogin(LOGIN);
});
afterEach(() => {
  const home = process.cwd();
  process.chdir(start);
  rmSync(home, { recursive: true });
  vi.unstubAllEnvs();
});

it('takes flags, then variables, then the login unless there is a .rootline too', async () => {
  expect(await serverOf({})).toEqual({ url: LOGIN.url, roots, login: LOGIN });
  mkdirSync('.rootline');
  await expect(serverOf({})).rejects.toThrow('both a login and a .rootline');
  writeFileSync('rootline.yaml', 'dataDir: of-file');
  vi.stubEnv('ROOTLINE_CONFIG', 'rootline.yaml');
  expect(await serverOf({})).toEqual({ dataDir: resolve('of-file') });
  vi.stubEnv('ROOTLINE_DATA_DIR', 'of-variable');
  rmSync('.rootline', { recursive: true });
  expect(await serverOf({})).toEqual({ dataDir: resolve('of-variable') });
  expect(await serverOf({ dataDir: 'of-flag' })).toEqual({ dataDir: resolve('of-flag') });
  expect(await serverOf({ url: 'https://CA.test:443/pki/' })).toMatchObject({ login: LOGIN });
});

it.each([
  'https://ca.test',
  'https://ca.test/pki2',
  'https://ca.test:8443/pki',
  'https://ca.test.example/pki',
])('lends %s neither credential nor roots', async (url) => {
  expect(await serverOf({ url })).toEqual({ url });
  await expect(connect({ url })).rejects.toEqual(refusal('USAGE', /needs a credential/));
});

it('sends the credential under no other roots', async () => {
  writeFileSync('other.pem', roots);
  await expect(connect({ root: 'other.pem' })).rejects.toEqual(refusal('USAGE', /with --root/));
});

it("sends it to the login's API and log, unless a flag names another, and never to a mirror", async () => {
  const seen: unknown[] = [];
  const serve = () =>
    startTestServer(({ headers }, response) => (seen.push(headers.authorization), response.end('{}')));
  using own = await serve();
  using mirror = await serve();
  await storeLogin({ ...LOGIN, url: own.url, roots: own.roots });
  writeFileSync('key', 'flagged');
  writeFileSync('root.pem', own.roots);
  for (const flags of [{}, { apiKeyFile: 'key' }]) {
    using client = await connect(flags);
    await client.whoami();
  }
  const readers = [{}, { url: `${own.url}/log/events/` }, { apiKeyFile: 'key' }, { root: 'root.pem' }];
  for (const flags of [...readers, { url: mirror.url, root: 'root.pem' }]) {
    using source = await openSource(flags, { roots: [], trees: [] });
    await source.read('log/trees.json', 100);
  }
  const [stored, flagged] = ['Bearer stored', 'Bearer flagged'];
  expect(seen).toEqual([stored, flagged, stored, stored, flagged, undefined, undefined]);
});

it("leads ACME to the login's server, and says that it knows no log keys", async () => {
  expect(await locateServer({ stateDir: '.' }, undefined)).toEqual({
    directory: `${LOGIN.url}/acme/directory`,
    root: rootsFileOf(LOGIN),
  });
  await expect(readTrust({})).rejects.toEqual(refusal('USAGE', /login has no trust.json.*--trust/));
});

it.each([
  '{',
  'null',
  '{"url":"https://ca.test","roots":""}',
  '{"url":"https://ca.test","roots":"r","bearer":1}',
])('refuses the login %s, unless flags name a server', async (content) => {
  writeFileSync(loginFile(), content);
  await expect(serverOf({})).rejects.toEqual(refusal('CREDENTIAL_UNUSABLE', /damaged.*login/));
  expect(await serverOf({ url: 'https://ca.test' })).toEqual({ url: 'https://ca.test' });
});
