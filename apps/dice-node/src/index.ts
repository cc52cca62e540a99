import { loadConfig } from '@rootline/platform/config';
import { stopped, stopSignal } from '@rootline/platform/exit';
import { createLogger } from '@rootline/platform/logging';
import { callersOf } from './callers.ts';
import { startCollector } from './collector.ts';
import { createDispatcher, type Dispatch } from './dispatcher.ts';
import { tryToLog } from './log.ts';
import { Root } from './root/root.ts';
import { readRoot, removeRootFile } from './root/source.ts';
import { listenOnSocket } from './transports/socket.ts';

/** It needs no database and no other service, and writes nothing but its sockets. */
export async function runDiceNode(flags: Readonly<Record<string, unknown>>): Promise<void> {
  // SIGUSR1 would open Node's debugger, and with it the root, to every local user.
  process.on('SIGUSR1', () => undefined);
  const { config } = loadConfig({ flags, env: process.env });
  const callers = callersOf(config);
  const logger = createLogger(config.logLevel).child({ service: 'dice-node' });
  const afterRequest = startCollector();

  // No request is served, and so nothing is promoted, before the root is read and its file is gone.
  const started = Promise.withResolvers<Dispatch>();
  const dispatch: Dispatch = (caller, request) =>
    started.promise.then((serve) => serve(caller, request)).then(afterRequest);
  let isReady = (): boolean => false;

  await using listeners = new AsyncDisposableStack();
  const { diceGrpcPort: grpcPort } = config;
  if (grpcPort !== undefined)
    listeners.use(
      await (await import('./transports/grpc.ts')).listenOnGrpc(config, grpcPort, callers, dispatch, logger),
    );
  for (const caller of callers) {
    if (caller.socket === undefined) continue;
    listeners.use(
      await listenOnSocket(caller.socket, {
        exchange: (request) => dispatch(caller, request),
        isReady: () => isReady(),
      }),
    );
  }

  // Last, so that a start that fails has neither drained a pipe nor removed the file.
  const { secret, warnings } = readRoot(config);
  using root = new Root(secret);
  const signal = stopSignal();
  removeRootFile(config);
  for (const warning of warnings) tryToLog(logger, 'warn', {}, warning);
  isReady = () => root.isPresent;
  started.resolve(createDispatcher(root, logger));

  const sockets = callers.flatMap(({ socket }) => socket ?? []);
  const places = [...sockets, ...(grpcPort === undefined ? [] : [`port ${grpcPort}`])].join(', ');
  process.stdout.write(
    `${flags.json ? JSON.stringify({ sockets, grpcPort: grpcPort ?? null }) : `The DICE node is ready on ${places}.`}\n`,
  );
  tryToLog(logger, 'info', { signal: await stopped(signal) }, 'stopping');
}
