import { loadConfig } from '@rootline/platform/config';
import { createLogger } from '@rootline/platform/logging';
import { type Caller, callersOf } from './callers.ts';
import { createDispatcher } from './dispatcher.ts';
import { Root } from './root/root.ts';
import { readRoot } from './root/source.ts';
import { listenOnSocket } from './transports/socket.ts';

/** A node with one socket, in this process: a start of its own costs far more than its requests do. */
export function serveInProcess(env: Readonly<Record<string, string>>): Promise<AsyncDisposable> {
  const { config } = loadConfig({ env });
  const [caller] = callersOf(config) as [Caller & { socket: string }];
  const root = new Root(readRoot(config).secret);
  const dispatch = createDispatcher(root, createLogger('silent'));
  return listenOnSocket(caller.socket, {
    exchange: (request) => dispatch(caller, request),
    isReady: () => root.isPresent,
  });
}

export { SOCKET_ROUTES } from './transports/socket-routes.ts';
