import { once } from 'node:events';
import { type IncomingMessage, request } from 'node:http';
import https from 'node:https';
import { Readable } from 'node:stream';
import { buffer, text } from 'node:stream/consumers';
import { startTestServer } from '@rootline/platform/testing/https';
import Fastify from 'fastify';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { Gateway } from './gateway.ts';

/** The last replica is tried first. */
function gatewayTo(...replicas: { port: number; roots: string }[]) {
  const members = replicas.map(({ port }) => ({ service: 'ca', port, httpPort: 0, grpcPort: 0 }) as const);
  const gateway = new Gateway(members, replicas[0]!.roots);
  const app = Fastify({ forceCloseConnections: true });
  gateway.routes(app);
  onTestFinished(() => (gateway[Symbol.dispose](), app.close()));
  return { app };
}

/** The first replica to be tried reads the request and then fails, or has stopped. */
async function forward(method: 'GET' | 'POST', fault: 'fails' | 'has stopped') {
  using failing = await startTestServer((request) => request.socket.destroy());
  using sound = await startTestServer((_, response) => response.end('answered'));
  if (fault === 'has stopped') failing[Symbol.dispose]();
  const { app } = gatewayTo(sound, failing);
  return (await app.inject({ method, url: '/api/v1/keys' })).body;
}

it('sends a change through the API to no second replica once it may have arrived', async () => {
  expect(JSON.parse(await forward('POST', 'fails'))).toMatchObject({ code: 'UNAVAILABLE' });
});

it.each([
  ['GET', 'fails'],
  ['POST', 'has stopped'],
] as const)('sends a %s on when a replica %s', async (method, fault) => {
  expect(await forward(method, fault)).toBe('answered');
});

// Wrong framing would join this request to the next caller's, on the connection that they share.
it.each([
  ['GET', { 'content-length': '4' }, ''],
  ['HEAD', { 'content-length': '4' }, ''],
  ['DELETE', { 'transfer-encoding': 'chunked' }, 'body'],
  ['OPTIONS', { 'transfer-encoding': 'chunked' }, 'body'],
  ['POST', { 'transfer-encoding': 'chunked' }, 'body'],
  ['POST', { 'content-length': '4' }, 'body'],
] as const)('frames what it sends on, for a %s with %o', async (method, framing, body) => {
  const seen: string[] = [];
  using replica = await startTestServer(async (request, response) => {
    seen.push(await text(request));
    response.end();
  });
  const { app } = gatewayTo(replica);
  const headers = { ...framing, 'content-type': 'text/plain' };
  await app.inject({ method, url: '/api/v1/keys', headers, payload: Readable.from([Buffer.from('body')]) });
  expect(seen).toEqual([body]);
});

describe('a large body', () => {
  const LENGTH = 40 * 1024 * 1024;

  /** Sends its first bytes only. */
  async function beginUpload(...replicas: { port: number; roots: string }[]) {
    const url = await gatewayTo(...replicas).app.listen({ host: '127.0.0.1', port: 0 });
    const headers = { 'content-length': LENGTH, 'content-type': 'application/json' };
    const upload = request(`${url}/api/v1/keys`, { method: 'POST', headers });
    upload.on('error', () => undefined).write('first');
    return upload;
  }

  it('is refused before it has been sent, and its replica is spared the rest', async () => {
    const cut = Promise.withResolvers();
    using replica = await startTestServer(({ socket }, response) => {
      socket.once('close', cut.resolve);
      response.writeHead(401).end('who?');
    });
    const upload = await beginUpload(replica);
    const [response] = await once(upload, 'response');
    expect([response.statusCode, await text(response)]).toEqual([401, 'who?']);
    await cut.promise;
  });

  it('reaches the second replica whole if the first has stopped', async () => {
    using sound = await startTestServer(async (request, response) =>
      response.end(`${(await buffer(request)).length}`),
    );
    using stopped = await startTestServer(() => undefined);
    stopped[Symbol.dispose]();
    const upload = await beginUpload(sound, stopped);
    const [response] = await once(upload.end(Buffer.alloc(LENGTH - 5)), 'response');
    expect(await text(response)).toBe(`${LENGTH}`);
  });

  it('is cut off at the replica when its client leaves', async () => {
    const arrived = Promise.withResolvers<IncomingMessage>();
    using replica = await startTestServer(arrived.resolve);
    const upload = await beginUpload(replica);
    const received = buffer(await arrived.promise);
    upload.destroy();
    await expect(received).rejects.toThrow('aborted');
  });
});

describe('an answer that has come to a halt', () => {
  /** Its client has read nothing yet. `expire` stands for five silent seconds on the replica's connection. */
  async function beginDownload(first: Buffer, length: number) {
    const replica = await startTestServer((_, response) => {
      response.writeHead(200, { 'content-length': length }).write(first);
    });
    const requests = vi.spyOn(https, 'request');
    onTestFinished(() => (replica[Symbol.dispose](), requests.mockRestore()));
    const url = await gatewayTo(replica).app.listen({ host: '127.0.0.1', port: 0 });
    const [response] = await once(request(`${url}/api/v1/keys`).end(), 'response');
    const { socket } = requests.mock.results[0]!.value;
    return { response, socket, expire: () => socket.emit('timeout') };
  }

  it('goes on if its client had only paused', async () => {
    const whole = Buffer.alloc(24 * 1024 * 1024);
    const { response, socket, expire } = await beginDownload(whole, whole.length);
    await vi.waitFor(() => expect(socket.isPaused()).toBe(true), { timeout: 30_000 });
    expire();
    expect((await buffer(response)).length).toBe(whole.length);
  });

  it('is cut if its replica is silent', async () => {
    const { response, expire } = await beginDownload(Buffer.from('half'), 8);
    expire();
    await expect(buffer(response)).rejects.toThrow('aborted');
  });
});
