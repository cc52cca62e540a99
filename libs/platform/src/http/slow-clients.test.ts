import { once } from 'node:events';
import { createServer, type RequestListener, type ServerResponse } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import { type AddressInfo, connect, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { identityHost } from '@rootline/contracts';
import { createTestHierarchy } from '../identity/testing.ts';
import { mutualTlsOptions } from '../identity/tls.ts';
import { type ClientLimits, serveWithin } from './slow-clients.ts';

const { key, cert, ca } = mutualTlsOptions(await (await createTestHierarchy()).identity('ca'), 'prefer');
const MIB = 1024 * 1024;
const GET = (path = '/') => `GET ${path} HTTP/1.1\r\nHost: a\r\n\r\n`;
const POST = (framing: string) => `POST / HTTP/1.1\r\nHost: a\r\n${framing}\r\n\r\n`;
const eventually = (check: () => unknown) => vi.waitFor(check, { timeout: 60_000, interval: 5 });
const closed = (socket: Socket) => eventually(() => expect(socket.resume().destroyed).toBe(true));

describe.each(['http', 'https'])('over %s', (protocol) => {
  async function start(limits: Partial<ClientLimits>) {
    const server = protocol === 'http' ? createServer() : createHttpsServer({ key, cert });
    const seen: ServerResponse[] = [];
    const handle: RequestListener = (request, response) => {
      seen.push(response);
      const answer = request.url === '/large' ? Buffer.alloc(24 * MIB) : request.url;
      request.resume().once('end', () => request.url === '/held' || response.end(answer));
    };
    // So that only `serveWithin` closes anything.
    server.keepAliveTimeout = 0;
    serveWithin(server, { connections: 100, heldBytes: 32 * MIB, ...limits }, handle);
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close().closeAllConnections());
    const address = { host: '127.0.0.1', port: (server.address() as AddressInfo).port };
    async function open(text = '', isTls = protocol === 'https') {
      const accepted = once(server, isTls ? 'secureConnection' : 'connection');
      const socket = isTls
        ? connectTls({ ...address, ca, servername: identityHost('ca') })
        : connect(address);
      onTestFinished(() => void socket.destroy());
      socket.on('error', () => undefined).write(text);
      await accepted;
      return socket;
    }
    const handled = (count: number) => eventually(() => expect(seen).toHaveLength(count));
    return { open, seen, handled };
  }
  const answerOf = async (socket: Socket) => String((await once(socket, 'data'))[0]);

  it('makes room by dropping clients that it waits for, and not one that waits for it', async () => {
    const { open, seen, handled } = await start({ connections: 4 });
    const patient = await open(GET('/held'));
    await handled(1);
    const slow = [await open('', false), await open('GET / HT'), await open(POST('Content-Length: 9'))];
    await handled(2);
    for (const oldest of slow) {
      expect(oldest.destroyed).toBe(false);
      expect(await answerOf(await open(GET()))).toMatch(/^HTTP\/1.1 200/);
      await closed(oldest);
    }
    seen[0]!.end('at last');
    expect(await answerOf(patient)).toContain('at last');
  });

  it('drops the oldest of the bodies that never end', async () => {
    const { open, handled } = await start({ heldBytes: MIB });
    const begun = POST('Content-Length: 600001') + 'x'.repeat(600_000);
    const first = await open(begun);
    await handled(1);
    const second = await open(begun);
    await closed(first);
    second.write('x');
    expect(await answerOf(second)).toMatch(/^HTTP\/1.1 200/);
  });

  it('counts the pieces of a body too, and forgets a body that has arrived', async () => {
    const { open, seen, handled } = await start({ heldBytes: 10 * 257 });
    const socket = (await open()).setNoDelay();
    async function trickle(pieces: number) {
      socket.write(POST(`Content-Length: ${pieces}`));
      await handled(seen.length + 1);
      const { req } = seen.at(-1)!;
      for (let left = pieces; left > 0; left--) await (socket.write('x'), once(req, 'data'));
      return req.socket.destroyed;
    }
    expect([await trickle(10), await trickle(10), await trickle(11)]).toEqual([false, false, true]);
  });

  it('drops the oldest of the answers that nobody takes', async () => {
    const { open, seen, handled } = await start({});
    await open(GET('/large'));
    await handled(1);
    await open(GET('/large'));
    await eventually(() => expect(seen.map(({ req }) => req.socket.destroyed)).toEqual([true, false]));
  });

  it('answers pipelined requests in turn, and only as they are read', async () => {
    const { open, seen, handled } = await start({});
    const socket = await open(GET('/large') + GET('/a').repeat(15) + GET('/last'));
    await handled(1);
    let last = '';
    socket.on('data', (piece) => (last = (last + String(piece.subarray(-5))).slice(-5)));
    await eventually(() => expect(last).toBe('/last'));
    expect(seen).toHaveLength(17);
  });

  it('cuts a client that is more than 16 requests ahead', async () => {
    const { open, seen } = await start({});
    await closed(await open(GET('/held').repeat(18)));
    expect(seen).toHaveLength(1);
  });
});
