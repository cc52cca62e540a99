import { constants } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import type { AddressInfo, Server, Socket } from 'node:net';
import type { SecureContextOptions } from 'node:tls';
import { codeOf, PkiError } from '@rootline/errors';
import { type SettingName, variableOf } from '../config/settings.ts';
import { describeFileError } from '../files.ts';
import { waitAtMost } from '../loop.ts';
import { serveWithin } from './slow-clients.ts';

export interface ListenAddress {
  readonly host: string;
  readonly port: number;
  /** Named in the remedy when the port cannot be had. */
  readonly setting: SettingName;
}

const SERVER_LIMITS = {
  headersTimeout: 10_000,
  requestTimeout: 30_000,
  connectionsCheckingInterval: 2000,
  // Longer than the 60 s of common proxies, so that they never reuse a connection we are closing.
  keepAliveTimeout: 75_000,
  maxHeaderSize: 16 * 1024,
  handshakeTimeout: 10_000,
};
const CLIENT_LIMITS = { connections: 10_000, heldBytes: 256 * 1024 * 1024 };
// Frees the connection of a client that never reads its answer.
const STALL_MS = 90_000;
const DRAIN_MS = 10_000;

/** Resolves with the port that was bound. */
export async function listen(server: Server, { host, port, setting }: ListenAddress): Promise<number> {
  try {
    await once(server.listen({ host, port }), 'listening');
    // A connection that cannot be accepted, for lack of descriptors say, must not end the process.
    server.on('error', () => undefined);
    return (server.address() as AddressInfo).port;
  } catch (error) {
    const other = `choose another port with ${variableOf(setting)}`;
    const sentences: Record<string, string> = {
      EADDRINUSE: `Port ${port} on ${host} is already in use; stop what uses it, or ${other}.`,
      EACCES: `This user may not listen on port ${port}; ${other}.`,
    };
    const fallback = `Cannot listen on ${host} (${describeFileError(error)}); set ROOTLINE_HOST to an address of this machine.`;
    throw new PkiError('LISTEN_FAILED', sentences[codeOf(error) ?? ''] ?? fallback);
  }
}

const UNREAD: Partial<Record<string, [status: number, detail: string]>> = {
  HPE_HEADER_OVERFLOW: [431, `the headers exceed the limit of ${SERVER_LIMITS.maxHeaderSize} bytes`],
  ERR_HTTP_REQUEST_TIMEOUT: [
    408,
    `the headers must arrive in ${SERVER_LIMITS.headersTimeout / 1000} s, and the whole request in ${SERVER_LIMITS.requestTimeout / 1000} s`,
  ],
};

/** Node's own refusal has no body, and so names no limit. */
function refuseUnread(error: Error, socket: Socket, isAnswering: boolean): void {
  const [status, detail] = UNREAD[codeOf(error) ?? ''] ?? [400, 'the request is not HTTP/1.1'];
  const title = http.STATUS_CODES[status] ?? '';
  const body = JSON.stringify({ title, status, code: 'REQUEST_INVALID', detail });
  const headers = `connection: close\r\ncontent-type: application/problem+json\r\ncontent-length: ${body.length}`;
  if (socket.writable && !isAnswering)
    socket.write(`HTTP/1.1 ${status} ${title}\r\n${headers}\r\n\r\n${body}`);
  socket.destroy();
}

/** A bound port. It is taken before anything is created, and given its routes afterwards. */
export class Listener {
  readonly #server: http.Server | https.Server;
  readonly #sockets = new Set<Socket>();
  readonly #answering = new Map<Socket, http.ServerResponse>();
  #handler: http.RequestListener = (_, response) => response.writeHead(503, { 'retry-after': '1' }).end();
  #drained: (() => void) | undefined;
  port = 0;

  private constructor(server: http.Server | https.Server) {
    this.#server = server;
    server.timeout = STALL_MS;
    server.on('connection', (socket: Socket) => {
      this.#sockets.add(socket.once('close', () => this.#sockets.delete(socket)));
    });
    server.on('clientError', (error: Error, socket: Socket) =>
      refuseUnread(error, socket, this.#answering.get(socket)?.headersSent ?? false),
    );
    serveWithin(server, CLIENT_LIMITS, (request, response) => {
      const { socket } = request;
      this.#answering.set(socket, response);
      if (this.#drained) response.setHeader('connection', 'close');
      response.once('close', () => {
        if (this.#answering.get(socket) === response) this.#answering.delete(socket);
        if (this.#answering.size === 0) this.#drained?.();
      });
      this.#handler(request, response);
    });
  }

  static async open(
    protocol: 'http' | 'https',
    address: ListenAddress,
    { asksForCertificate = false } = {},
  ): Promise<Listener> {
    // The port is also for clients without a certificate, so the routes that want one judge it.
    const asking = asksForCertificate ? { requestCert: true, rejectUnauthorized: false } : {};
    const server =
      protocol === 'https'
        ? https.createServer({ ...SERVER_LIMITS, ...asking })
        : http.createServer(SERVER_LIMITS);
    const listener = new Listener(server);
    listener.port = await listen(server, address);
    return listener;
  }

  route(handler: http.RequestListener): void {
    this.#handler = handler;
  }

  /** Applies to new connections; open ones go on. */
  useCertificate(options: SecureContextOptions): void {
    // While TLS 1.2 renegotiates, a connection shows a certificate whose key the client has yet to prove.
    const secureOptions = (options.secureOptions ?? 0) | constants.SSL_OP_NO_RENEGOTIATION;
    (this.#server as https.Server).setSecureContext({ ...options, secureOptions });
  }

  /** Stops accepting, lets requests under way finish for a bounded time, then cuts what is left. */
  async close(): Promise<void> {
    const { promise, resolve } = Promise.withResolvers<undefined>();
    this.#drained = () => resolve(undefined);
    this.#server.close();
    if (this.#answering.size > 0) await waitAtMost(DRAIN_MS, promise);
    for (const socket of this.#sockets) socket.destroy();
  }
}
