import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { IncomingHttpHeaders, ServerHttp2Stream } from 'node:http2';

const CHANNEL = 'http2.server.stream.created';
const MAX_PIECES = 1024;

/**
 * grpc-js keeps an object for each piece of a message, so one sent byte by byte takes 200 times its size, and a few
 * of them would exhaust the heap. It offers no hook for this, so its streams are met on Node's own channel.
 */
export function limitMessagePieces(): Disposable {
  const watch = (message: unknown): void => {
    const { stream, headers } = message as { stream: ServerHttp2Stream; headers: IncomingHttpHeaders };
    // One compressed piece can hold many messages of the largest size. Under this name grpc-js inflates none.
    if (headers['grpc-encoding']) headers['grpc-encoding'] = 'any but identity';
    let pieces = 0;
    // Unlike `on`, this does not start the flow before grpc-js listens.
    stream.prependListener('data', () => {
      if (++pieces > MAX_PIECES) stream.session?.destroy();
    });
  };
  subscribe(CHANNEL, watch);
  return { [Symbol.dispose]: () => void unsubscribe(CHANNEL, watch) };
}
