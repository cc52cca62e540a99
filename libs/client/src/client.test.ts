import { mkdtempDisposableSync, writeFileSync } from 'node:fs';
import type { IncomingMessage } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startTestServer } from '@rootline/platform/testing/https';
import { expect, it, onTestFinished, vi } from 'vitest';
import { type ClientOptions, fromDataDirectory, RootlineClient } from './index.ts';

type Answer = [status: number, body: unknown] | 'silence';
const BUSY: Answer = [503, { code: 'OVERLOADED', detail: 'busy' }];

/** The server gives the answers in turn, and then the last one again. */
async function setUp(answers: Answer[], options: Partial<ClientOptions> = {}) {
  const seen: IncomingMessage[] = [];
  const server = await startTestServer((request, response) => {
    const answer = answers[seen.push(request) - 1] ?? answers.at(-1)!;
    if (answer !== 'silence')
      response.writeHead(answer[0], { 'retry-after': '0' }).end(JSON.stringify(answer[1]));
  });
  onTestFinished(() => server[Symbol.dispose]());
  return { seen, server, client: new RootlineClient({ url: server.url, roots: server.roots, ...options }) };
}

it('repeats an issuance after a 503, under one idempotency key and with a fresh token', async () => {
  let tokens = 0;
  const { client, seen } = await setUp([BUSY, [200, { serial: '01' }]], { token: () => `t${++tokens}` });
  expect(await client.issueCertificate({ csr: 'x' })).toEqual({ serial: '01' });
  await client.issueCertificate({ csr: 'x' });
  const keys = seen.map(({ headers }) => headers['idempotency-key']);
  expect([keys[0] === keys[1], keys[1] === keys[2]]).toEqual([true, false]);
  expect(seen.map(({ headers }) => headers.authorization)).toEqual(['Bearer t1', 'Bearer t2', 'Bearer t3']);
});

it('gives up after its retries, and never repeats a rotation', async () => {
  const { client, seen } = await setUp([BUSY], { retries: 2 });
  await expect(client.whoami()).rejects.toMatchObject({ code: 'OVERLOADED', message: 'busy' });
  expect(seen).toHaveLength(3);
  await expect(client.rotateIssuer('hybrid')).rejects.toMatchObject({ code: 'OVERLOADED' });
  expect(seen).toHaveLength(4);
});

it.each<[Answer, string]>([
  [[403, { code: 'NAME_FORBIDDEN', detail: 'no' }], 'NAME_FORBIDDEN'],
  [[400, { code: 'FROM_THE_FUTURE', detail: 'no' }], 'INTERNAL'],
  [[502, 'Bad Gateway'], 'UNAVAILABLE'],
  [[200, 'a login page'], 'INTERNAL'],
])('takes the answer %j for %s', async (answer, code) => {
  await expect((await setUp([answer])).client.whoami()).rejects.toMatchObject({ name: 'PkiError', code });
});

it.each([
  ['the server', {}],
  ['the token function', { token: () => new Promise<string>(() => undefined) }],
])('does not wait for %s past its deadline', async (_, options) => {
  const { client } = await setUp(['silence'], { timeoutMs: 50, ...options });
  await expect(client.whoami()).rejects.toMatchObject({ code: 'UNAVAILABLE' });
});

it('sends nothing to a server that it does not trust, whatever the environment says', async () => {
  vi.stubEnv('NODE_TLS_REJECT_UNAUTHORIZED', '0');
  onTestFinished(() => void vi.unstubAllEnvs());
  const { client, seen } = await setUp([[200, {}]], { roots: undefined, apiKey: 'secret' });
  await expect(client.whoami()).rejects.toMatchObject({ code: 'UNAVAILABLE' });
  expect(seen).toEqual([]);
});

it('refuses wrong usage, and lets no argument change the path', async () => {
  const { client, seen, server } = await setUp([[200, {}]]);
  const { url } = server;
  const usage = expect.objectContaining({ code: 'USAGE' });
  expect(() => new RootlineClient({ url: url.replace('https', 'http') })).toThrow(usage);
  expect(() => new RootlineClient({ url, apiKey: 'a', token: () => 'b' })).toThrow(usage);
  expect(() => new RootlineClient({ url, clientCertificate: { certificate: 'a', key: 'b' } })).toThrow(usage);
  await expect(new RootlineClient({ url, apiKey: 'two\nlines' }).whoami()).rejects.toEqual(usage);
  await expect(client.getCertificate('..')).rejects.toEqual(usage);
  await client.revokeCertificate('../keys/1');
  expect(seen.map(({ url }) => url)).toEqual(['/api/v1/certificates/..%2Fkeys%2F1/revoke']);
});

it('says what a data directory lacks, and needs no admin.key for another caller', async () => {
  const { server, seen } = await setUp([[200, {}]]);
  using directory = mkdtempDisposableSync(join(tmpdir(), 'rootline-client-'));
  await expect(fromDataDirectory(directory.path)).rejects.toMatchObject({ code: 'UNAVAILABLE' });
  writeFileSync(join(directory.path, 'endpoints.json'), JSON.stringify({ ca: server.url }));
  writeFileSync(join(directory.path, 'root.pem'), server.roots);
  await expect(fromDataDirectory(directory.path)).rejects.toMatchObject({ code: 'CREDENTIAL_UNUSABLE' });
  await (await fromDataDirectory(directory.path, { apiKey: 'mine\n' })).whoami();
  expect(seen[0]!.headers.authorization).toBe('Bearer mine');
});

it('reads a data directory whose files a Windows shell has copied', async () => {
  const { server, seen } = await setUp([[200, {}]]);
  using directory = mkdtempDisposableSync(join(tmpdir(), 'rootline-client-'));
  const files = {
    'endpoints.json': JSON.stringify({ ca: server.url }),
    'root.pem': server.roots,
    'admin.key': 'first',
  };
  for (const [name, text] of Object.entries(files))
    writeFileSync(join(directory.path, name), `\ufeff${text}\n`.replaceAll('\n', '\r\n'), 'utf16le');
  await (await fromDataDirectory(directory.path)).whoami();
  expect(seen[0]!.headers.authorization).toBe('Bearer first');
});

it('calls the signing service where endpoints.json says that it is', async () => {
  const { server, seen } = await setUp([[200, {}]]);
  using directory = mkdtempDisposableSync(join(tmpdir(), 'rootline-client-'));
  writeFileSync(
    join(directory.path, 'endpoints.json'),
    JSON.stringify({ ca: `${server.url}/one`, signing: `${server.url}/two` }),
  );
  using client = await fromDataDirectory(directory.path, { apiKey: 'mine', roots: server.roots });
  await client.whoami();
  await client.listSigningKeys('web');
  expect(seen.map(({ url }) => url)).toEqual(['/one/api/v1/whoami', '/two/api/v1/signing/accounts/web/keys']);
});

it("does not take empty roots for Node's own", () => {
  expect(() => new RootlineClient({ url: 'https://127.0.0.1', roots: '' })).toThrow(
    expect.objectContaining({ code: 'USAGE' }),
  );
});
