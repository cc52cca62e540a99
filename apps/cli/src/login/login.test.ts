import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startTestServer } from '@rootline/platform/testing/https';
import { createLog, trustFileOf } from '@rootline/tlog/testing';
import { afterAll, beforeEach, expect, it, vi } from 'vitest';
import { createRoot, refusal } from '../../test/fixtures.ts';
import { login } from './login.ts';
import { parseFingerprint } from './root.ts';
import { loginFile, readLogin, removeLogin } from './stored.ts';

const home = mkdtempSync(join(tmpdir(), 'rootline-test-'));
vi.stubEnv('XDG_CONFIG_HOME', home);
const save = (name: string, content: string | Uint8Array) => (
  writeFileSync(join(home, name), content),
  join(home, name)
);
const apiKeyFile = save('key', 'secret\r\n');

let offered: string;
let sent: string[];
const server = await startTestServer(({ url, headers: { authorization } }, response) => {
  if (authorization) sent.push(authorization);
  if (url === '/root.pem') return void response.end(offered);
  const isKnown = authorization === 'Bearer secret';
  response.statusCode = isKnown ? 200 : 401;
  response.end(
    JSON.stringify(
      isKnown ? { owner: 'key:me', role: 'admin' } : { code: 'CREDENTIALS_MISSING', detail: 'no' },
    ),
  );
});
const foreign = (await createRoot('foreign', 'ecdsa-p256')).issuer.certificate!;
const fingerprintOf = (pem: string) => new X509Certificate(pem).fingerprint256;
const fingerprint = fingerprintOf(server.roots);

beforeEach(async () => {
  [offered, sent] = [server.roots, []];
  await removeLogin();
});
afterAll(() => {
  server[Symbol.dispose]();
  rmSync(home, { recursive: true });
});

it('keeps only the root that has the fingerprint', async () => {
  offered = foreign + server.roots;
  vi.spyOn(process.stdout, 'write').mockReturnValueOnce(true);
  await login({ fingerprint, apiKeyFile }, `${server.url}/`);
  expect(await readLogin()).toEqual({ url: server.url, roots: server.roots, bearer: 'secret' });
});

it.each([
  ['another root', server.roots, fingerprintOf(foreign), /another fingerprint/],
  ['a true root that does not vouch for its HTTPS', foreign, fingerprintOf(foreign), /does not verify/],
  ['its own root beside the true one', server.roots + foreign, fingerprintOf(foreign), /does not verify/],
  ['a page', '<html>', fingerprint, /is no certificate/],
])('sends no credential to a server that offers %s', async (_, answer, wanted, message) => {
  offered = answer;
  vi.stubEnv('NODE_TLS_REJECT_UNAUTHORIZED', '0');
  const attempt = login({ fingerprint: wanted, apiKeyFile }, server.url);
  await expect(attempt).rejects.toEqual(refusal('SERVER_UNTRUSTED', message));
  vi.stubEnv('NODE_TLS_REJECT_UNAUTHORIZED', undefined);
  expect([sent, existsSync(loginFile())]).toEqual([[], false]);
});

it("stores nothing for a refused credential, another installation's trust.json or an endless answer", async () => {
  await expect(login({ fingerprint, apiKeyFile: save('wrong', 'wrong') }, server.url)).rejects.toEqual(
    refusal('CREDENTIALS_MISSING'),
  );
  const { logs } = JSON.parse(trustFileOf(await createLog('log.test/other')).toString());
  const roots = [
    { hierarchy: 'hybrid', fingerprint: parseFingerprint(fingerprintOf(foreign)), certificate: foreign },
  ];
  const trust = save('trust.json', JSON.stringify({ version: 1, roots, logs }));
  await expect(login({ fingerprint, apiKeyFile, trust }, server.url)).rejects.toEqual(
    refusal('SERVER_UNTRUSTED', /lacks this server's root/),
  );
  offered = server.roots.padEnd(2 ** 20 + 1);
  await expect(login({ fingerprint, apiKeyFile }, server.url)).rejects.toEqual(
    refusal('UNAVAILABLE', /1 MiB/),
  );
  expect(existsSync(loginFile())).toBe(false);
});

it.each([
  [{}, server.url, /either --fingerprint/],
  [{ fingerprint, root: 'root.pem' }, server.url, /either --fingerprint/],
  [{ fingerprint: fingerprint.slice(3) }, server.url, /64 hexadecimal/],
  [{ fingerprint: '' }, server.url, /64 hexadecimal/],
  [{ fingerprint }, server.url.replace('https', 'http'), /must be https/],
  [{ fingerprint }, server.url.replace('//', '//me:hunter2@'), /^(?!.*hunter2).*without credentials/],
])('refuses its words (%#)', async (flags, url, message) => {
  await expect(login({ ...flags, apiKeyFile }, url)).rejects.toEqual(refusal('USAGE', message));
});

it.each([
  'ab'.repeat(32),
  ` ${'AB '.repeat(32)}`,
  `sha256 Fingerprint=${'Ab:'.repeat(31)}AB`,
  `SHA256:${'ab'.repeat(32)}`,
])('reads the fingerprint %s', (text) => expect(parseFingerprint(text)).toBe('ab'.repeat(32)));

it('knows a port for plain HTTP', async () => {
  await using plain = createServer().listen(0, '127.0.0.1');
  await once(plain, 'listening');
  const attempt = login({ fingerprint, apiKeyFile }, `https://127.0.0.1:${(plain.address() as any).port}`);
  await expect(attempt).rejects.toEqual(refusal('UNAVAILABLE', /plain HTTP/));
});
