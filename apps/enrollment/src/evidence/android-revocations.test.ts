import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeEach, expect, it, vi } from 'vitest';
import { revocationSource } from './android-revocations.ts';

const HOUR_MS = 3_600_000;
const { signal } = new AbortController();
const parse = (bytes: Uint8Array) => new Set<string>(JSON.parse(Buffer.from(bytes).toString()));
const directory = mkdtempSync(join(tmpdir(), 'rootline-revocations-'));
const file = join(directory, 'status.json');

let reply: [status: number, body: string];
let fetches: number;
const server = createServer((_, response) => {
  fetches++;
  response.writeHead(reply[0]).end(reply[1]);
}).listen(0, '127.0.0.1');
await once(server, 'listening');
const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/status`;

vi.useFakeTimers({ toFake: ['Date', 'setTimeout'] });
beforeEach(() => void ([reply, fetches] = [[200, '["a"]'], 0]));
afterAll(() => {
  vi.useRealTimers();
  server.close();
  rmSync(directory, { recursive: true });
});

it('stops the start for a file that is of no use', () => {
  writeFileSync(file, '<html>');
  expect(() => revocationSource(file, parse)).toThrow(expect.objectContaining({ code: 'SETTING_INVALID' }));
});

it('reads a file again only when it changes, and refuses while it is spoilt or gone', async () => {
  writeFileSync(file, '["a"]');
  const source = revocationSource(file, parse);
  expect(await source(signal)).toBe(await source(signal));
  writeFileSync(file, '["a","b');
  await expect(source(signal)).rejects.toMatchObject({ code: 'UNAVAILABLE' });
  rmSync(file);
  await expect(source(signal)).rejects.toThrow('no such file');
  writeFileSync(file, '["a","b"]');
  expect(await source(signal)).toEqual(new Set(['a', 'b']));
});

it('fetches a URL at first use, once for all, and again after an hour', async () => {
  const source = revocationSource(url, parse);
  vi.advanceTimersByTime(HOUR_MS / 2);
  await Promise.all([source(signal), source(signal)]);
  reply = [200, '["b"]'];
  vi.advanceTimersByTime(HOUR_MS - 1);
  expect([await source(signal), fetches]).toEqual([new Set(['a']), 1]);
  vi.advanceTimersByTime(1);
  expect([await source(signal), fetches]).toEqual([new Set(['b']), 2]);
});

it.each<[string, typeof reply]>([
  ['status 503', [503, '[]']],
  ['not valid JSON', [200, '<html>']],
  ['exceeds 8 MiB', [200, '[]'.padEnd(8 * 1024 * 1024 + 1)]],
])('lets a list stand in for 24 hours, then refuses until it recovers: %s', async (cause, failure) => {
  const source = revocationSource(url, parse);
  await source(signal);
  reply = failure;
  vi.advanceTimersByTime(24 * HOUR_MS - 1);
  expect(await source(signal)).toEqual(new Set(['a']));
  vi.advanceTimersByTime(1);
  await expect(source(signal)).rejects.toMatchObject({
    code: 'UNAVAILABLE',
    message: expect.stringContaining(cause),
  });
  reply = [200, '["b"]'];
  vi.advanceTimersByTime(30_000);
  expect([await source(signal), fetches]).toEqual([new Set(['b']), 3]);
});
