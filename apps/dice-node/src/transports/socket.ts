import { once } from 'node:events';
import { lstatSync, unlinkSync } from 'node:fs';
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import { connect } from 'node:net';
import { MAX_REQUEST_BYTES } from '@rootline/dice/node';
import { codeOf, PkiError } from '@rootline/errors';
import { describeFileError } from '@rootline/platform/files';
import { REQUEST_PATH } from './request-path.ts';

// An import would load the module's WebSocket client too, which costs 15 MB.
const { createServer } = process.getBuiltinModule('node:http');

const LIMITS = {
  headersTimeout: 10_000,
  requestTimeout: 30_000,
  connectionsCheckingInterval: 2000,
  keepAliveTimeout: 75_000,
};
const MAX_CONNECTIONS = 128;
// A longer one would be cut short, and the socket made under another name.
const MAX_PATH_BYTES = 107;
const DRAIN_MS = 1000;

export interface SocketService {
  exchange(request: Uint8Array): Promise<Uint8Array>;
  isReady(): boolean;
}

/** One byte past the limit is enough for the dispatcher to refuse it. The rest is read and dropped. */
function bodyOf(request: IncomingMessage): Promise<Uint8Array> {
  return new Promise((resolve) => {
    const chunks: Buffer[] = [];
    let length = 0;
    const finish = (): void => {
      request.off('data', take).off('end', finish).resume();
      resolve(Buffer.concat(chunks.splice(0)));
    };
    const take = (chunk: Buffer): void => {
      chunks.push(chunk);
      if ((length += chunk.length) > MAX_REQUEST_BYTES) finish();
    };
    request.on('data', take).on('end', finish);
  });
}

/** Whoever can open the socket may call each of these. */
async function route(
  service: SocketService,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const say = (status: number, text: string, headers = {}): unknown =>
    response.writeHead(status, { 'content-type': 'text/plain', ...headers }).end(`${text}\n`);
  const [path] = (request.url ?? '').split('?');
  if (path === '/healthz') say(200, 'ok');
  else if (path === '/readyz' && service.isReady()) say(200, 'ok');
  else if (path === '/readyz') say(503, 'the node has no root');
  else if (path !== REQUEST_PATH) say(404, `requests go to POST ${REQUEST_PATH}`);
  else if (request.method !== 'POST') say(405, 'use POST', { allow: 'POST' });
  else {
    const answer = await service.exchange(await bodyOf(request));
    response
      .writeHead(200, { 'content-type': 'application/cbor', 'content-length': answer.length })
      .end(answer);
  }
}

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
  const server = createServer(LIMITS, (request, response) => void route(service, request, response));
  server.maxConnections = MAX_CONNECTIONS;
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
