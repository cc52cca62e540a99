import { once } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { connect, createServer } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, it, onTestFinished } from 'vitest';
import { listen, Listener } from './listener.ts';

const ADDRESS = { host: '127.0.0.1', port: 0, setting: 'httpPort' } as const;

async function requestUnderWay() {
  const listener = await Listener.open('http', ADDRESS);
  onTestFinished(() => listener.close());
  const { promise, resolve } = Promise.withResolvers<[IncomingMessage, ServerResponse]>();
  listener.route((...exchange) => resolve(exchange));
  const client = connect(listener.port, ADDRESS.host).on('error', () => undefined);
  client.write('GET / HTTP/1.1\r\nHost: localhost\r\n\r\n');
  const [request, response] = await promise;
  return { listener, client, request, response };
}

it('survives a connection that cannot be accepted', async () => {
  await using server = createServer();
  await listen(server, ADDRESS);
  expect(() => server.emit('error', new Error('accept ENFILE'))).not.toThrow();
});

it('cuts a connection that has stalled for 90 s', async () => {
  const { request } = await requestUnderWay();
  expect(request.socket.timeout).toBe(90_000);
  request.socket.emit('timeout');
  expect(request.socket.destroyed).toBe(true);
});

it('lets a request finish when it closes', async () => {
  const { listener, client, response } = await requestUnderWay();
  const closed = listener.close();
  setImmediate(() => response.end('done'));
  expect(String(await once(client, 'data'))).toMatch(/^HTTP\/1.1 200.*done$/s);
  await closed;
});

it('names its deadlines to a client that is too slow', async () => {
  const { client, request } = await requestUnderWay();
  const timeout = Object.assign(new Error(), { code: 'ERR_HTTP_REQUEST_TIMEOUT' });
  (request.socket as any).server.emit('clientError', timeout, request.socket);
  expect(await text(client)).toMatch(/^HTTP\/1.1 408 .*in 10 s.*in 30 s/s);
});

it.each([
  [false, /^HTTP\/1.1 400 .*not HTTP/s],
  [true, /^HTTP\/1.1 200 (?!.*not HTTP)/s],
])('refuses what is not HTTP, but never within an answer (begun: %s)', async (isBegun, answer) => {
  const { client, response } = await requestUnderWay();
  if (isBegun) response.flushHeaders();
  client.write('\0');
  expect(await text(client)).toMatch(answer);
});

it('cuts a client that speaks plain HTTP to HTTPS', async () => {
  const listener = await Listener.open('https', ADDRESS);
  onTestFinished(() => listener.close());
  const client = connect(listener.port, ADDRESS.host);
  client.write('GET / HTTP/1.1\r\nHost: localhost\r\n\r\n');
  expect(await text(client)).not.toContain('HTTP');
});
