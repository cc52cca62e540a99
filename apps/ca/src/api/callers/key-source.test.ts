import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import type { RequestListener } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startTestServer, type TestServer } from '@rootline/platform/testing/https';
import { afterAll, expect, it } from 'vitest';
import { KeyCache } from './key-cache.ts';
import { keySourceOf } from './key-source.ts';

const directory = mkdtempSync(join(tmpdir(), 'rootline-keys-'));
afterAll(() => rmSync(directory, { recursive: true }));
const [caFile, tokenFile] = [join(directory, 'ca.pem'), join(directory, 'token')];

function sourceAt({ url, roots }: TestServer, deadlineMs = 60_000) {
  writeFileSync(caFile, roots);
  writeFileSync(tokenFile, 'first');
  return keySourceOf({ issuer: url, audience: 'a', rules: {}, caFile, tokenFile }, deadlineMs);
}

it('sends the current token to the issuer, and not to a host that discovery names', async () => {
  const seen: unknown[] = [];
  using other = await startTestServer(({ headers }, response) => {
    seen.push(headers.authorization);
    response.end('{"keys":[]}');
  });
  using issuer: TestServer = await startTestServer(({ headers }, response) => {
    seen.push(headers.authorization);
    response.end(JSON.stringify({ issuer: issuer.url, jwks_uri: other.url }));
  });
  const source = sourceAt(issuer);
  writeFileSync(tokenFile, 'second');
  expect(await source()).toEqual({ keys: [] });
  expect(seen).toEqual(['Bearer second', undefined]);
});

it.each(['utf8', 'utf16le'] as const)('reads a file of keys in %s with a BOM and CRLF', async (encoding) => {
  const jwksFile = join(directory, 'jwks.json');
  writeFileSync(jwksFile, '\uFEFF{\r\n"keys": []\r\n}\r\n', encoding);
  const source = keySourceOf({ issuer: 'https://sso.example', audience: 'a', rules: {}, jwksFile }, 1000);
  expect(await source()).toEqual({ keys: [] });
});

it.each<[string, RequestListener, string, number?]>([
  ['hangs', () => undefined, 'aborted', 50],
  ['redirects', (_, response) => response.writeHead(302, { location: '/' }).end(), 'status 302'],
  ['says too much', (_, response) => response.end(' '.repeat(300_000)), '256 KiB'],
  ['sends no JSON', (_, response) => response.end('<html>'), 'not JSON'],
  [
    'has its keys on plain HTTP',
    ({ headers: { host } }, response) =>
      response.end(JSON.stringify({ issuer: `https://${host}`, jwks_uri: `http://${host}` })),
    'https:// jwks_uri',
  ],
])('is unavailable if the issuer %s', async (_, handler, cause, deadlineMs) => {
  using issuer = await startTestServer(handler);
  await expect(new KeyCache('sso', sourceAt(issuer, deadlineMs)).current(new Date())).rejects.toMatchObject({
    code: 'TOKEN_ISSUER_UNAVAILABLE',
    cause: { message: expect.stringContaining(cause) },
  });
});
