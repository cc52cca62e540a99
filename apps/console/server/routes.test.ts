import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gunzipSync } from 'node:zlib';
import Fastify from 'fastify';
import { afterAll, expect, it } from 'vitest';
import { readBuild } from './build.ts';
import { consoleRoutes } from './routes.ts';

const dist = mkdtempSync(join(tmpdir(), 'rootline-console-'));
afterAll(() => rmSync(dist, { recursive: true }));
mkdirSync(join(dist, 'assets'));
writeFileSync(join(dist, 'index.html'), '<script src="./assets/index-1a.js"></script>');
writeFileSync(join(dist, 'assets/index-1a.js'), 'run()');

async function get(url: string, { publicUrl = 'https://ca.test', directory = dist, headers = {} } = {}) {
  const app = Fastify();
  consoleRoutes(await readBuild(pathToFileURL(`${directory}/`)), publicUrl)(app);
  return app.inject({ url, headers });
}

it.each([
  ['https://ca.test', '/console/', '/console/'],
  ['https://ca.test/pki', '/pki/console/', '/pki/console/'],
  ['https://ca.test/a$&lt;"b', '/a$&lt;%22b/console/', '/a$&amp;lt;%22b/console/'],
])('leads to the console of %s, and gives a deep link its files', async (publicUrl, home, inHtml) => {
  for (const path of ['/', '/console']) expect((await get(path, { publicUrl })).headers.location).toBe(home);
  const { body } = await get('/console/certificates/4f03?x=1', { publicUrl });
  expect(body).toBe(`<script src="${inHtml}assets/index-1a.js"></script>`);
});

it('lets the page use nothing from elsewhere, nothing inline, and no frame', async () => {
  const { headers } = await get('/console/');
  expect(headers).toMatchObject({ 'referrer-policy': 'no-referrer', 'cache-control': 'no-store' });
  const policy = String(headers['content-security-policy']).split('; ');
  expect(policy).toEqual(expect.arrayContaining(["default-src 'none'", "frame-ancestors 'none'"]));
  expect(policy.filter((directive) => !/^[a-z-]+ '(none|self|script)'$/.test(directive))).toEqual([]);
});

it.each([
  ['br, gzip, zstd', true],
  ['gzip;q=0.5', true],
  ['gzip;q=0', false],
  ['identity', false],
])('serves a file for good to a client that accepts %s', async (accepted, isZipped) => {
  const { headers, rawPayload } = await get('/console/assets/index-1a.js', {
    headers: { 'accept-encoding': accepted },
  });
  expect([headers['cache-control'], headers['content-encoding']]).toEqual([
    expect.stringContaining('immutable'),
    isZipped ? 'gzip' : undefined,
  ]);
  expect(String(isZipped ? gunzipSync(rawPayload) : rawPayload)).toBe('run()');
});

it.each(['index-old.js', '..%2Findex.html', ''])('has no file "%s"', async (name) => {
  expect((await get(`/console/assets/${name}`)).json()).toMatchObject({ code: 'NOT_FOUND' });
});

it('says how to build a console that is missing', async () => {
  const { statusCode, body } = await get('/console/', { directory: join(dist, 'missing') });
  expect([statusCode, body]).toEqual([503, expect.stringContaining('npm run setup')]);
});
