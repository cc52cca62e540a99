import { once } from 'node:events';
import { lstatSync, unlinkSync } from 'node:fs';
import type { Server } from 'node:http';
import { connect } from 'node:net';
import { codeOf, PkiError } from '@rootline/errors';
import { describeFileError } from '@rootline/platform/files';
import { serveWithin } from '@rootline/platform/slow-clients';
import { route, type SocketService } from './socket-routes.ts';

// An import would load the module's WebSocket client too, which costs 15 MB.
const { createServer } = process.getBuiltinModule('node:http');

const LIMITS = {
  headersTimeout: 10_000,
  requestTimeout: 30_000,
  connectionsCheckingInterval: 2000,
  keepAliveTimeout: 75_000,
};
const CLIENT_LIMITS = { connections: 128, heldBytes: 32 * 1024 * 1024 };
// A longer one would be cut short, and the socket made under another name.
const MAX_PATH_BYTES = 107;
const DRAIN_MS = 1000;

/** Only the socket of a node that was killed is replaced. */
async function clearStale(path: string): Promise<void> {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  if (!stats) return;
  if (!stats.isSocket()) throw new Error('a file that is no socket is there');
  const probe = connect(path);
  const refusal = await once(probe, 'connect').then(
    () => undefined,
    (error: unknown) => error,
  );
  probe.destroy();
  if (codeOf(refusal) !== 'ECONNREFUSED') throw new Error('it is in use');
  unlinkSync(path);
}

async function bind(server: Server, path: string): Promise<void> {
  if (Buffer.byteLength(path) > MAX_PATH_BYTES)
    throw new Error(`the path has more than ${MAX_PATH_BYTES} bytes`);
  await clearStale(path);
  // The socket is made with its mode, since anyone could connect before a chmod.
  const umask = process.umask(0o177);
  try {
    server.listen(path);
  } finally {
    process.umask(umask);
  }
  await once(server, 'listening');
}

export async function listenOnSocket(path: string, service: SocketService): Promise<AsyncDisposable> {
  const server = createServer(LIMITS);
  serveWithin(server, CLIENT_LIMITS, (request, response) => route(service, request, response));
  server.setTimeout(LIMITS.keepAliveTimeout);
  await bind(server, path).catch((error: unknown) => {
    throw new PkiError(
      'LISTEN_FAILED',
      `Cannot listen on ${path} (${describeFileError(error)}); choose another path for the socket.`,
    );
  });
  // A connection that cannot be accepted must not end the process, which cannot get its root back.
  server.on('error', () => undefined);
  return {
    async [Symbol.asyncDispose]() {
      const timer = setTimeout(() => server.closeAllConnections(), DRAIN_MS);
      await server[Symbol.asyncDispose]();
      clearTimeout(timer);
    },
  };
}
