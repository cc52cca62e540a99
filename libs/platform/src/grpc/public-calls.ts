import { subscribe } from 'node:diagnostics_channel';
import { constants, type IncomingHttpHeaders, type ServerHttp2Stream } from 'node:http2';
import type { Duplex } from 'node:stream';
import { Crowd } from '../crowd.ts';

const MAX_CALLS = 1000;
/** grpc-js keeps an object for each piece of a message, so one sent byte by byte takes 200 times its size. */
const MAX_PIECES = 1024;

/** A session shows its socket only through a proxy, which a WeakSet would not know. */
const IS_PUBLIC = Symbol('public');

const calls = new Crowd<ServerHttp2Stream>(
  MAX_CALLS,
  (stream) => {
    // Clients take a refused stream for UNAVAILABLE, and may send it again.
    stream.close(stream.headersSent ? constants.NGHTTP2_CANCEL : constants.NGHTTP2_REFUSED_STREAM);
    // Or it would linger until its client has read what was written.
    stream.destroy();
  },
  (stream) => stream.readableEnded && !stream.headersSent,
);

// grpc-js offers no hook that comes before it reads a message, so its streams are met on Node's own channel.
subscribe('http2.server.stream.created', (message) => {
  const { stream, headers } = message as { stream: ServerHttp2Stream; headers: IncomingHttpHeaders };
  const socket = stream.session?.socket;
  if (!socket || !Reflect.get(socket, IS_PUBLIC)) return;
  // grpc-js inflates all messages of a frame at once, to 16 MiB and more. Under this name it refuses them instead.
  if (headers['grpc-encoding']) headers['grpc-encoding'] = 'any but identity';
  let pieces = 0;
  // Unlike `on`, this does not start the flow before grpc-js listens.
  stream.prependListener('data', () => ++pieces > MAX_PIECES && stream.session?.destroy());
  stream.once('close', () => calls.delete(stream));
  const { remoteAddress } = socket;
  // The stream is not ready to be closed yet.
  process.nextTick(() => stream.destroyed || calls.add(stream, remoteAddress));
});

/** Bounds what strangers can make this process hold. A call that waits for us is never dropped for another. */
export function limitPublicCalls(connection: Duplex): void {
  Reflect.set(connection, IS_PUBLIC, true);
}
