import { PkiError } from '@rootline/errors';

export const EXIT = { refused: 1, usage: 2, unreachable: 3 } as const;

const UNREACHABLE = ['UNAVAILABLE', 'DATABASE_UNAVAILABLE', 'KAFKA_UNAVAILABLE', 'KUBERNETES_UNAVAILABLE'];

/** A parser's complaint about the command line, without any `=value` or URL, which may hold a secret. */
export function usageError(complaint: string, command = 'rootline'): PkiError {
  const cause = complaint
    .replace(/(--[\w-]+)=.*'/s, "$1'")
    .replace(/:\/\/.*/s, (rest) => `://...${rest.includes("'") ? "'" : ''}`)
    .replace('\n', ' ')
    .replace(/\.$/, '');
  return new PkiError('USAGE', `${cause}; see \`${command} --help\`.`);
}

function describe(error: unknown): { code: string; message: string; exit: number } {
  // The system refused something, such as a write to a full disk. Its words name the cause and the path.
  if (error instanceof Error && 'syscall' in error)
    return {
      code: 'SYSTEM_REFUSED',
      message: `${error.message.replace(/\p{Cc}/gu, ' ')}.`,
      exit: EXIT.refused,
    };
  // Not the user's mistake, so the stack is worth having.
  if (!(error instanceof PkiError)) {
    return {
      code: 'INTERNAL',
      message: (error as Error | undefined)?.stack ?? String(error),
      exit: EXIT.refused,
    };
  }
  const { code } = error;
  const isUsage = code === 'USAGE' || code.startsWith('SETTING_');
  // An audit without a verdict must not look like one that found misbehaviour.
  const isUnreachable =
    UNREACHABLE.includes(code) || (code.startsWith('AUDIT_') && error.kind === 'unavailable');
  const exit = isUsage ? EXIT.usage : isUnreachable ? EXIT.unreachable : EXIT.refused;
  return { code, message: error.message.replace(/\.?$/, '.'), exit };
}

function report(error: unknown): void {
  // When cleaning up fails as well, the first failure is the cause.
  while (error instanceof SuppressedError) error = error.suppressed;
  if (error instanceof StopRequested) return;
  const { code, message, exit } = describe(error);
  const json = process.argv.includes('--json');
  process.stderr.write(json ? `${JSON.stringify({ error: { code, message } })}\n` : `rootline: ${message}\n`);
  process.exitCode = exit;
}

/** Runs a program, and turns its failure into one line on stderr and an exit code. */
export async function runMain(program: () => Promise<unknown>): Promise<void> {
  // A reader such as `head` may stop reading; that must not end a server.
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE' && !process.exitCode) report(error);
  });
  process.stderr.on('error', () => undefined);
  await program().catch(report);
  // A library's connection to a peer that hangs must not keep a finished program alive.
  setTimeout(() => process.stdout.write('', () => process.exit()), 500).unref();
}

/** The reason of `stopSignal`. Thrown while starting, it is still a clean end. */
export class StopRequested extends Error {}

/**
 * Aborts on the first request to stop. Repeats are ignored: under npm one Ctrl-C arrives twice,
 * from the terminal and from npm, and stopping takes a bounded time anyway.
 */
export function stopSignal(): AbortSignal {
  const controller = new AbortController();
  // A process that `rootline cluster` started gets "disconnect" when that dies, even by kill -9.
  for (const event of ['SIGINT', 'SIGTERM', 'SIGHUP', 'disconnect']) {
    process.on(event, () => controller.abort(new StopRequested(event)));
  }
  process.channel?.unref();
  if (process.send && !process.connected) controller.abort(new StopRequested('disconnect'));
  return controller.signal;
}

/** Resolves with what asked to stop. */
export async function stopped(signal: AbortSignal): Promise<string> {
  if (!signal.aborted) await new Promise((resolve) => signal.addEventListener('abort', resolve));
  return (signal.reason as Error).message;
}
