import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import type { RequestListener } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { afterAll, afterEach, expect, it, vi } from 'vitest';
import { describeOutboundError, OutboundClient, type OutboundOptions } from './outbound.ts';
import { startTestServer } from './testing.ts';

const directory = mkdtempSync(join(tmpdir(), 'rootline-outbound-'));
const caFile = join(directory, 'ca.pem');
afterAll(() => rmSync(directory, { recursive: true }));
afterEach(() => vi.unstubAllEnvs());

async function serve(handler: RequestListener, options: Partial<OutboundOptions> = {}) {
  const server = await startTestServer(handler);
  writeFileSync(caFile, server.roots);
  const client = new OutboundClient({ setting: 'X', caFile, maxAnswerBytes: 1024, ...options });
  const send = (body?: string, signal = new AbortController().signal) =>
    client.send(server.url, { body, signal });
  const fault = (signal = new AbortController().signal) =>
    send(undefined, signal).catch((error) => describeOutboundError(error, signal));
  return { ...server, send, fault };
}

it('gets, posts, and hands back a redirect without following it', async () => {
  const seen: string[] = [];
  using server = await serve(async (request, response) => {
    seen.push(`${request.method} ${await text(request)}`);
    response.writeHead(307, { location: '/other' }).end('x'.repeat(1024));
  });
  await server.send();
  expect(await server.send('é')).toMatchObject({
    status: 307,
    headers: { location: '/other' },
    body: Buffer.alloc(1024, 'x'),
  });
  expect(seen).toEqual(['GET ', 'POST é']);
});

it('refuses an answer past the limit', async () => {
  using server = await serve((_, response) => response.end('x'.repeat(1025)));
  expect(await server.fault()).toBe('its answer exceeds 1 KiB');
});

it('does not wait for a body that is not wanted', async () => {
  using server = await serve((_, response) => response.write('more to come'), { maxAnswerBytes: 0 });
  expect(await server.send()).toMatchObject({ status: 200, body: Buffer.alloc(0) });
});

it.each([
  ['says nothing', ''],
  ['stops in its body', 'HTTP/1.1 200 OK\r\ncontent-length: 9\r\n\r\nhalf'],
  ['stops in a body of no stated length', 'HTTP/1.1 200 OK\r\n\r\nhalf'],
  ['switches protocols', 'HTTP/1.1 101 Switching\r\nconnection: upgrade\r\nupgrade: other\r\n\r\n'],
])('ends at the deadline if the server %s', async (_, said) => {
  const deadline = new AbortController();
  using server = await serve(({ socket }) => socket.write(said, () => setTimeout(() => deadline.abort(), 5)));
  expect(await server.fault(deadline.signal)).toBe('it did not answer in time');
});

it('refuses a server under another root, whatever the environment says', async () => {
  vi.stubEnv('NODE_TLS_REJECT_UNAUTHORIZED', '0');
  using server = await serve((_, response) => response.end(), { caFile: undefined });
  expect(await server.fault()).toMatch(/^it cannot be reached: (UNABLE_TO|SELF_SIGNED)\w+$/);
});

it('refuses a roots file that is of no use', () => {
  expect(() => new OutboundClient({ setting: 'X', caFile: directory, maxAnswerBytes: 0 })).toThrow(
    expect.objectContaining({ code: 'SETTING_INVALID', message: expect.stringContaining('correct X') }),
  );
});

it.each([
  [true, expect.objectContaining({ status: 200 })],
  [false, 'it cannot be reached: ECONNRESET'],
])('repeats a request only on a reused connection (keepAlive %s)', async (keepAlive, outcome) => {
  let count = 0;
  using server = await serve(({ socket }, response) => (++count === 2 ? socket.destroy() : response.end()), {
    keepAlive,
  });
  await server.send();
  expect(await server.fault()).toEqual(outcome);
});

it('lets the process end during a background request', async () => {
  using server = await serve(() => undefined);
  const script = `
    const { OutboundClient } = await import(${JSON.stringify(import.meta.resolve('./outbound.ts'))});
    new OutboundClient({ setting: 'X', caFile: process.argv[1], maxAnswerBytes: 0, isBackground: true })
      .send(process.argv[2], { signal: new AbortController().signal })
      .finally(() => console.log('settled'));`;
  const { stdout } = await promisify(execFile)(process.execPath, ['-e', script, caFile, server.url]);
  expect(stdout).toBe('');
});
