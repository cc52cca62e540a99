import { once } from 'node:events';
import type { Socket } from 'node:net';
import { onTestFinished } from 'vitest';

/** What each kind of slow client sends before it falls silent. None reads anything. */
export function slowRequests(readPath: string, postPath: string, type: string) {
  return {
    'idle connections': '',
    'slow headers': `GET ${readPath} HTTP/1.1\r\nHost: localhost\r\nX-Slow: `,
    'slow bodies': `POST ${postPath} HTTP/1.1\r\nHost: localhost\r\nContent-Type: ${type}\r\nContent-Length: 8000\r\n\r\n${' '.repeat(7000)}`,
    'slow readers': `GET ${readPath} HTTP/1.1\r\nHost: localhost\r\n\r\n`.repeat(16),
  };
}

/** Opens them a few at a time, to stay within the port's backlog. They are closed when the test ends. */
export async function crowd(count: number, open: () => Socket, text = '') {
  const sockets: Socket[] = [];
  onTestFinished(() => sockets.forEach((socket) => socket.destroy()));
  while (sockets.length < count) {
    const batch = Array.from({ length: Math.min(50, count - sockets.length) }, () =>
      open().on('error', () => undefined),
    );
    sockets.push(...batch);
    await Promise.all(
      batch.map((socket) => once(socket, 'encrypted' in socket ? 'secureConnect' : 'connect')),
    );
    if (text) for (const socket of batch) socket.write(text);
  }
  return sockets;
}
