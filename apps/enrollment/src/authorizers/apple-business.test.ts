import { generateKeyPairSync } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import type { IncomingMessage } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { inspect } from 'node:util';
import { startTestServer } from '@rootline/platform/testing/https';
import { jwtVerify } from 'jose';
import { afterAll, beforeEach, describe, expect, it, vi } from 'vitest';
import type { Authorizer } from '../ports.ts';
import { appleBusinessAuthorizer } from './apple-business.ts';

type Reply = [status: number, body?: unknown, headers?: Record<string, string>];

const MINUTE_MS = 60_000;
const CLIENT = 'BUSINESSAPI.test';
const keyPair = (namedCurve = 'P-256') => generateKeyPairSync('ec', { namedCurve });
const { privateKey, publicKey } = keyPair();
const PEM = privateKey.export({ format: 'pem', type: 'pkcs8' });
const page = (serials: string[], next?: string): Reply => [
  200,
  {
    data: serials.map((id) => ({ type: 'orgDevices', id, attributes: { serialNumber: id } })),
    links: { next },
  },
];

const freshApple = () => ({
  serials: ['A1', 'A2', 'A3'],
  pageSize: 2,
  assertions: new Set(),
  token: '',
  pages: 0,
  pauses: [] as number[],
  /** These come before the usual answers. A gap leaves one as usual. */
  tokenReplies: [] as Reply[],
  pageReplies: [] as (Reply | undefined)[],
});
let apple = freshApple();

async function grant(request: IncomingMessage): Promise<Reply> {
  const { client_assertion = '', ...form } = Object.fromEntries(new URLSearchParams(await text(request)));
  const { payload, protectedHeader } = await jwtVerify(client_assertion, publicKey, {
    issuer: CLIENT,
    subject: CLIENT,
    audience: 'https://account.apple.com/auth/oauth2/v2/token',
    requiredClaims: ['iat', 'exp', 'jti'],
  });
  expect(request.headers['content-type']).toBe('application/x-www-form-urlencoded');
  expect(protectedHeader).toEqual({ alg: 'ES256', kid: 'key-1', typ: 'JWT' });
  expect(form).toEqual({
    grant_type: 'client_credentials',
    client_id: CLIENT,
    client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
    scope: 'business.api',
  });
  apple.token = `hidden-${apple.assertions.add(payload.jti).size}`;
  return (
    apple.tokenReplies.shift() ?? [200, { access_token: apple.token, token_type: 'Bearer', expires_in: 3600 }]
  );
}

function list({ url, headers }: IncomingMessage): Reply {
  const { pathname, searchParams } = new URL(url!, server.url);
  if (pathname !== '/v1/orgDevices') return [404];
  if (headers.authorization !== `Bearer ${apple.token}`) return [401];
  apple.pages++;
  const start = Number(searchParams.get('cursor'));
  const end = start + Math.min(apple.pageSize, Number(searchParams.get('limit') ?? 100));
  const next = end < apple.serials.length ? `${server.url}${pathname}?limit=1000&cursor=${end}` : undefined;
  return apple.pageReplies.shift() ?? page(apple.serials.slice(start, end), next);
}

const server = await startTestServer(async (request, response) => {
  const [status, body, headers] =
    request.url === '/token'
      ? await grant(request).catch((): Reply => [400, { error: 'invalid_client' }])
      : list(request);
  response.writeHead(status, headers).end(JSON.stringify(body));
});
const directory = mkdtempSync(join(tmpdir(), 'rootline-apple-'));
const [keyFile, caFile] = [join(directory, 'key.pem'), join(directory, 'ca.pem')];
writeFileSync(caFile, server.roots);

let authorizer: Authorizer;
function start(key: string | Buffer) {
  writeFileSync(keyFile, key);
  authorizer = appleBusinessAuthorizer(
    {
      clientId: CLIENT,
      keyId: 'key-1',
      keyFile,
      caFile,
      tokenUrl: `${server.url}/token`,
      apiUrl: server.url,
    },
    async (ms) => {
      apple.pauses.push(ms);
      vi.advanceTimersByTime(ms);
    },
  );
}
const ask = (serial: string | null, format = 'apple') =>
  authorizer.authorize(
    { format, serial, attestationType: 'anonca', identifiers: [], claims: {}, device: null },
    new AbortController().signal,
  );

async function expectFailure(serial: string, cause: string) {
  const error = await ask(serial).catch((error) => error);
  expect(error).toMatchObject({ code: 'UNAVAILABLE', message: expect.stringContaining(cause) });
  expect(inspect(error)).not.toMatch(/hidden|eyJ/);
}

beforeEach(() => {
  vi.useFakeTimers({ toFake: ['Date', 'setTimeout'], now: new Date('2026-01-01T00:00:00Z') });
  apple = freshApple();
  start(PEM);
});
afterAll(() => {
  vi.useRealTimers();
  server[Symbol.dispose]();
  rmSync(directory, { recursive: true });
});

it('answers for a fleet of 100,000 with one token and one pass over the pages', async () => {
  apple.serials = Array.from({ length: 100_000 }, (_, at) => `A${at}`);
  apple.pageSize = 1000;
  expect(await Promise.all([ask('A0'), ask('A99999'), ask('B1')])).toEqual(['allow', 'allow', 'unknown']);
  expect([authorizer.name, apple.assertions.size, apple.pages]).toEqual(['apple-business', 1, 100]);
});

it('does not ask about another format or a device without a serial', async () => {
  expect([await ask('A1', 'tpm'), await ask(null), apple.pages]).toEqual(['unknown', 'unknown', 0]);
});

it('does not know a released device', async () => {
  const data = [null, '2025-01-01T00:00:00Z'].map((releasedFromOrgDateTime, at) => ({
    attributes: { serialNumber: `A${at}`, releasedFromOrgDateTime },
  }));
  apple.pageReplies = [[200, { data }]];
  expect([await ask('A0'), await ask('A1')]).toEqual(['allow', 'unknown']);
});

it('learns of a new device after a minute, and of a removed one after 15', async () => {
  await ask('A1');
  apple.serials = ['B1'];
  vi.advanceTimersByTime(MINUTE_MS - 1);
  expect(await ask('B1')).toBe('unknown');
  vi.advanceTimersByTime(1);
  expect(await ask('B1')).toBe('allow');
  apple.serials = [];
  vi.advanceTimersByTime(15 * MINUTE_MS - 1);
  expect(await ask('B1')).toBe('allow');
  vi.advanceTimersByTime(1);
  expect(await ask('B1')).toBe('unknown');
});

it('in an outage, says yes from a list of up to 6 hours, and never no', async () => {
  await ask('A1');
  apple.pageReplies = [undefined, [503]];
  vi.advanceTimersByTime(360 * MINUTE_MS - 1);
  expect(await ask('A3')).toBe('allow');
  await expectFailure('B1', 'status 503');
  vi.advanceTimersByTime(1);
  await expectFailure('A1', 'status 503');
});

describe('the token', () => {
  it.each([
    [58, 1],
    [59, 2],
  ])('after %i minutes is number %i', async (minutes, count) => {
    await ask('A1');
    vi.advanceTimersByTime(minutes * MINUTE_MS);
    expect([await ask('A1'), apple.assertions.size, apple.pages]).toEqual(['allow', count, 4]);
  });

  it('is renewed on a 401', async () => {
    apple.pageReplies = [undefined, [401]];
    expect([await ask('A3'), apple.assertions.size]).toEqual(['allow', 2]);
  });

  it('is not given for another key', async () => {
    start(keyPair().privateKey.export({ format: 'pem', type: 'pkcs8' }));
    await expectFailure('A1', 'invalid_client; check clientId');
  });

  it.each<[Reply, string]>([
    [[400, { error: 'hidden' }], 'status 400'],
    [[200, { access_token: 'hidden\r\n' }], 'no token'],
  ])('is not taken from %j', async (reply, cause) => {
    apple.tokenReplies = [reply];
    await expectFailure('A1', cause);
  });
});

it('waits out a 429 for its seconds, until its date, or by a pause of its own', async () => {
  apple.tokenReplies = [[429, {}, { 'retry-after': '7' }]];
  apple.pageReplies = [[429, {}, { 'retry-after': 'Thu, 01 Jan 2026 00:00:10 GMT' }], [429], [429]];
  expect(await ask('A3')).toBe('allow');
  expect([apple.pauses, apple.assertions.size]).toEqual([[7000, 3000, 4000, 8000], 2]);
});

it.each<[string, () => (Reply | undefined)[], string]>([
  ['refuses a new token too', () => [[401], [401]], 'status 401'],
  ['stays at 429', () => Array(6).fill([429]), 'status 429'],
  ['wants a wait past the deadline', () => [[429, {}, { 'retry-after': '600' }]], 'status 429'],
  ['redirects', () => [[302, {}, { location: '/v1/orgDevices' }]], 'status 302'],
  ['sends something else', () => [undefined, [200, { errors: ['hidden'] }]], 'not a page'],
  ['links to another port', () => [page(['A1'], `https://127.0.0.1:${other.port}/`)], 'another server'],
  ['links to plain HTTP', () => [page(['A1'], `http://127.0.0.1:${server.port}/`)], 'another server'],
  ['links in a loop', () => [page(['A1'], '?cursor=1'), page(['A2'], '?cursor=1')], 'loop'],
  ['has endless pages', () => Array.from({ length: 2000 }, (_, at) => page([], `?at=${at}`)), '2000 pages'],
])('gives no verdict if Apple %s', async (_, replies, cause) => {
  apple.pageReplies = replies();
  await expectFailure('A1', cause);
});
const other = await startTestServer((_, response) => response.end(JSON.stringify(page([])[1])));
afterAll(() => other[Symbol.dispose]());

it('refuses a list of more than 200,000 devices', async () => {
  apple.serials = Array.from({ length: 200_001 }, (_, at) => `A${at}`);
  apple.pageSize = 1000;
  await expectFailure('A1', 'more than 200000 devices');
});

it('takes a page of 8 MiB, and none that is larger', async () => {
  const padded = (size: number): Reply => [
    200,
    { data: [], pad: 'x'.repeat(size - '{"data":[],"pad":""}'.length) },
  ];
  apple.pageReplies = [padded(8 * 2 ** 20), padded(8 * 2 ** 20 + 1)];
  expect(await ask('A1')).toBe('unknown');
  vi.advanceTimersByTime(MINUTE_MS);
  await expectFailure('A1', 'exceeds 8 MiB');
});

it('gives up a pass after 10 minutes', async () => {
  const failure = expectFailure('A1', 'takes too long');
  vi.advanceTimersByTime(10 * MINUTE_MS);
  await failure;
});

describe('the key file', () => {
  it.each([
    ['SEC1', privateKey.export({ format: 'pem', type: 'sec1' })],
    ['PKCS#8 under the label of SEC1', PEM.replaceAll('PRIVATE', 'EC PRIVATE')],
    ['DER', privateKey.export({ format: 'der', type: 'pkcs8' })],
    ['UTF-16 with text around it', Buffer.from(`\ufeffOur key:\n${PEM}`.replaceAll('\n', '\r\n'), 'utf16le')],
  ])('may be %s', async (_, key) => {
    start(key);
    expect(await ask('A1')).toBe('allow');
  });

  it.each([
    ['but a public key', publicKey.export({ format: 'pem', type: 'spki' })],
    ['more than one', PEM + PEM],
    ['P-256', keyPair('P-384').privateKey.export({ format: 'pem', type: 'pkcs8' })],
    [
      'passphrase',
      privateKey.export({ format: 'pem', type: 'pkcs8', cipher: 'aes-256-cbc', passphrase: 'x' }),
    ],
  ])('stops the start: %s', (cause, key) => {
    expect(() => start(key)).toThrow(
      expect.objectContaining({ code: 'SETTING_INVALID', message: expect.stringContaining(cause) }),
    );
  });
});
