// The DICE node uses this too, so it loads neither Fastify nor node:http.
import type { IncomingMessage, RequestListener, Server as HttpServer, ServerResponse } from 'node:http';
import type { Server, Socket } from 'node:net';
import { Crowd } from '../crowd.ts';

export interface ClientLimits {
  readonly connections: number;
  /** Of all bodies that are still arriving, and all answers that have not been taken. */
  readonly heldBytes: number;
}

const MAX_PIPELINED = 16;
/** About what a Buffer costs besides its bytes. A body may arrive one byte at a time. */
const PIECE_BYTES = 256;

/** A TCP socket and the TLS socket over it have nothing else in common that Node exposes. */
export const endsOf = (socket: Socket): string =>
  [socket.remoteAddress, socket.remotePort, socket.localAddress].join(' ');

/** In place of `maxConnections`, which would turn away everyone who comes after a crowd of idle clients. */
export function limitConnections(
  server: Server,
  limit: number,
  isSpared: (socket: Socket) => boolean,
): Crowd<Socket> {
  const connections = new Crowd<Socket>(limit, (socket) => socket.destroy(), isSpared);
  const byEnds = new Map<string, Socket>();
  const add = (socket: Socket): void =>
    connections.add(
      socket.once('close', () => connections.delete(socket)),
      socket.remoteAddress,
    );
  server.on('connection', (tcp: Socket) => {
    const ends = endsOf(tcp);
    byEnds.set(
      ends,
      tcp.once('close', () => byEnds.get(ends) === tcp && byEnds.delete(ends)),
    );
    add(tcp);
  });
  server.prependListener('secureConnection', (socket: Socket) => {
    const tcp = byEnds.get(endsOf(socket));
    if (tcp && connections.delete(tcp)) add(socket);
  });
  return connections;
}

/** Passes the server's requests to `handle`. A client that waits for us keeps its connection; one that we wait for may lose it. */
export function serveWithin(server: HttpServer, limits: ClientLimits, handle: RequestListener): void {
  const current = new WeakMap<Socket, ServerResponse>();
  const queued = new WeakMap<Socket, number>();
  const connections = limitConnections(server, limits.connections, (socket) => {
    const response = current.get(socket);
    return response !== undefined && response.req.complete && !response.headersSent;
  });
  const held = new Crowd<Socket>(limits.heldBytes, (socket) => socket.destroy());

  function begin(request: IncomingMessage, response: ServerResponse): void {
    const { socket } = request;
    const hold = (bytes: number): void => {
      if (bytes > 0 && !socket.destroyed) held.add(socket, socket.remoteAddress, bytes);
    };
    current.set(socket, response);
    connections.renew(socket);
    held.delete(socket);
    // Unlike `on`, this does not start the flow before a route reads the body.
    request.prependListener(
      'data',
      (piece: Buffer | string) => response.closed || hold(piece.length + PIECE_BYTES),
    );
    request.once('end', () => response.headersSent || held.delete(socket));
    response.once('prefinish', () => hold(socket.writableLength));
    response.once('close', () => {
      if (current.get(socket) !== response) return;
      current.delete(socket);
      held.delete(socket);
    });
    handle(request, response);
  }

  /** Node would have us answer all that a client sends ahead, and keep the answers until it reads them. */
  function enqueue(request: IncomingMessage, response: ServerResponse): void {
    const { socket } = request;
    const count = (change: number): unknown => queued.set(socket, (queued.get(socket) ?? 0) + change);
    count(1);
    response.once('socket', () => {
      count(-1);
      // Node is still busy giving the response its socket.
      process.nextTick(() => {
        if (!socket.destroyed) begin(request, response);
      });
    });
  }

  server.on('request', (request, response) => {
    const { socket } = request;
    if (socket.destroyed) return;
    if (response.socket) begin(request, response);
    else if (queued.get(socket) === MAX_PIPELINED) socket.destroy();
    else enqueue(request, response);
  });
}
