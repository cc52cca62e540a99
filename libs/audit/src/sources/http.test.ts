import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { gzipSync } from 'node:zlib';
import { expect, it, onTestFinished } from 'vitest';
import { HttpSource } from './http.ts';

async function serve(handler: RequestListener, options = {}) {
  const paths: string[] = [];
  const server = createServer((request, response) => (paths.push(request.url!), handler(request, response)));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const source = new HttpSource(`http://127.0.0.1:${(server.address() as AddressInfo).port}/base/`, options);
  onTestFinished(() => (source[Symbol.dispose](), server.close().closeAllConnections()));
  return { paths, read: () => source.read('log/file', 1000) };
}

const gzip = { 'content-encoding': 'gzip' };

it('tries again after a 503, and decompresses', async () => {
  const { paths, read } = await serve((_, response) =>
    paths.length === 1
      ? response.writeHead(503, { 'retry-after': '0' }).end()
      : response.writeHead(200, gzip).end(gzipSync('tile')),
  );
  expect(String(await read())).toBe('tile');
  expect(paths).toEqual(['/base/log/file', '/base/log/file']);
});

it.each<[string, string | undefined, number, RequestListener]>([
  ['404', undefined, 1, (_, response) => response.writeHead(404).end()],
  ['401', 'AUDIT_ACCESS_REFUSED', 1, (_, response) => response.writeHead(401).end()],
  ['a redirect', 'UNAVAILABLE', 1, (_, response) => response.writeHead(302, { location: '/other' }).end()],
  ['503 for ever', 'UNAVAILABLE', 4, (_, response) => response.writeHead(503, { 'retry-after': '0' }).end()],
  ['a large body', 'AUDIT_FILE_TOO_LARGE', 1, (_, response) => response.end('x'.repeat(1001))],
  [
    'one that unzips large',
    'AUDIT_FILE_TOO_LARGE',
    1,
    (_, response) => response.writeHead(200, gzip).end(gzipSync('x'.repeat(99_999))),
  ],
  [
    'half a body',
    'UNAVAILABLE',
    4,
    (_, response) => response.writeHead(200, { 'content-length': 9 }).write('half', () => response.destroy()),
  ],
])('answers %s with %s after %d requests', async (_, code, requests, handler) => {
  const { paths, read } = await serve(handler);
  expect(await read().catch((error) => error.code)).toBe(code);
  expect(paths).toHaveLength(requests);
});

it('gives up on a body that never ends', async () => {
  const { read } = await serve((_, response) => response.write('x'), { timeoutMs: 100 });
  await expect(read()).rejects.toThrow(/no answer in time/);
});

it.each([
  ['http://127.0.0.1:1', { bearer: 'secret' }],
  ['http://127.0.0.1:1', { clientCertificate: { certificate: 'a', key: 'secret' } }],
  ['https://user:secret@127.0.0.1:1', {}],
  ['https://127.0.0.1:1', { bearer: 'secret\nline' }],
])('refuses %s with %j', (url, options) => {
  expect(() => new HttpSource(url, options)).toThrow(
    expect.objectContaining({ code: 'USAGE', message: expect.not.stringContaining('secret') }),
  );
});
