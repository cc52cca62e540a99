import { once } from 'node:events';
import { get as httpGet } from 'node:http';
import { PkiError } from '@rootline/errors';
import { describe, expect, it, onTestFinished } from 'vitest';
import { createLogger } from '../logging.ts';
import { Metrics } from '../metrics.ts';
import { ANYONE, createHttpHandler, type Frontage, type Routes } from './app.ts';
import { healthRoutes } from './health.ts';
import { Listener } from './listener.ts';

const LOOPBACK = { host: '127.0.0.1', port: 0, setting: 'httpPort' } as const;

async function serve(routes?: Routes) {
  const log: any[] = [];
  const logger = createLogger('info', { write: (line) => log.push(JSON.parse(line)) });
  const listener = await Listener.open('http', LOOPBACK);
  onTestFinished(() => listener.close());
  if (routes) listener.route(await createHttpHandler([routes], { logger, metrics: new Metrics() }));
  return {
    log,
    listener,
    get: (path: string, init?: RequestInit) => fetch(`http://127.0.0.1:${listener.port}${path}`, init),
  };
}

describe('routes', () => {
  it('must state who may call them', async () => {
    await expect(serve((app) => void app.get('/open', () => 'x'))).rejects.toThrow(
      'does not state who may call it',
    );
  });

  it.each([
    [new PkiError('KEY_FORBIDDEN', 'not yours'), 403, 'KEY_FORBIDDEN', null],
    [new PkiError('OVERLOADED', 'busy'), 503, 'OVERLOADED', '2'],
    [new Error('hunter2'), 500, 'INTERNAL', null],
  ])('turn %s into a problem', async (error, status, code, retryAfter) => {
    const { get } = await serve((app) => void app.get('/', ANYONE, () => Promise.reject(error)));
    const response = await get('/');
    const problem: any = await response.json();

    expect(problem).toMatchObject({ status, code });
    expect(problem.detail).not.toContain('hunter2');
    expect(response.status).toBe(status);
    expect(response.headers.get('content-type')).toBe('application/problem+json');
    expect(response.headers.get('retry-after')).toBe(retryAfter);
  });

  it.each([
    ['/nowhere', undefined, 404],
    ['/%zz', undefined, 400],
    ['/', { method: 'POST', body: 'x'.repeat(256 * 1024 + 1) }, 413],
  ])('refuse %s with a problem', async (path, init, status) => {
    const { get } = await serve((app) => void app.post('/', ANYONE, () => 'x'));
    expect(await (await get(path, init)).json()).toMatchObject({ status });
  });

  it("log each request under the caller's ids, without its query", async () => {
    const { get, log } = await serve((app) => void app.post('/', ANYONE, async () => 'x'));
    const traceId = 'a'.repeat(32);
    const headers = { 'x-request-id': 'r-1', traceparent: `00-${traceId}-${'b'.repeat(16)}-01` };
    const response = await get('/?token=hunter2', { method: 'POST', headers, body: 'x'.repeat(200_000) });

    expect(response.headers.get('x-request-id')).toBe('r-1');
    await expect.poll(() => log).toMatchObject([{ requestId: 'r-1', traceId, path: '/', status: 200 }]);
  });
});

describe('health', () => {
  it('tells alive from ready', async () => {
    const { get } = await serve(
      healthRoutes(new Metrics(), () => Promise.reject(new PkiError('UNAVAILABLE', 'no log'))),
    );
    expect((await get('/healthz')).status).toBe(200);
    expect(await (await get('/readyz')).json()).toMatchObject({ status: 503, detail: 'no log' });
  });
});

describe('a listener', () => {
  it('answers 503 until it has routes', async () => {
    expect((await (await serve()).get('/')).status).toBe(503);
  });

  it('lets a request under way finish when it closes', async () => {
    const arrived = Promise.withResolvers<undefined>();
    const answer = Promise.withResolvers<string>();
    const { get, listener } = await serve(
      (app) => void app.get('/', ANYONE, () => (arrived.resolve(undefined), answer.promise)),
    );
    const response = get('/');
    await arrived.promise;
    const closed = listener.close();
    setImmediate(answer.resolve, 'finished');
    await closed;
    expect(await (await response).text()).toBe('finished');
  });

  it('names a taken port and the setting that moves it', async () => {
    const { listener } = await serve();
    await expect(Listener.open('http', { ...LOOPBACK, port: listener.port })).rejects.toMatchObject({
      code: 'LISTEN_FAILED',
      message: expect.stringMatching(`Port ${listener.port} .* in use.*ROOTLINE_HTTP_PORT`),
    });
  });
});

describe('behind a proxy', () => {
  async function ask(frontage: Frontage, path: string, forwarded = '192.0.2.1, 192.0.2.2') {
    const routes: Routes = (app) => void app.get('/acme/*', ANYONE, ({ url, ip }) => `${url} ${ip}`);
    const { listener, get } = await serve();
    const telemetry = { logger: createLogger('error'), metrics: new Metrics() };
    listener.route(await createHttpHandler([routes], telemetry, frontage));
    return (await get(path, { headers: { 'x-forwarded-for': forwarded } })).text();
  }

  it.each([
    ['/pki', '/pki/acme/a?b'],
    ['/pki', '/acme/a?b'],
    ['/acme', '/acme/acme/a?b'],
    ['/acme', '/acme/a?b'],
    ['/a/b', '/a/b/acme/a?b'],
  ])('under %s, finds the route of %s', async (prefix, path) => {
    expect(await ask({ publicUrl: `https://ca.test${prefix}` }, path)).toBe('/acme/a?b 127.0.0.1');
  });

  it.each([
    [[], '127.0.0.1'],
    [['192.0.2.0/24'], '127.0.0.1'],
    [['127.0.0.1/32'], '192.0.2.2'],
    [['127.0.0.1/32', '192.0.2.2/32'], '192.0.2.1'],
  ])('trusting %j, takes the client for %s', async (trustedProxies, client) => {
    expect(await ask({ trustedProxies }, '/acme/a')).toBe(`/acme/a ${client}`);
  });
});

it('refuses a request target that is a whole URL', async () => {
  const { listener } = await serve((app) => void app.get('/a', ANYONE, () => 'served'));
  const [response] = await once(
    httpGet({ host: '127.0.0.1', port: listener.port, path: 'http://b.test/a' }),
    'response',
  );
  expect(response.resume().statusCode).toBe(400);
});
