import { type ChildProcess, spawn, type StdioOptions } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import type { ServiceName } from '@rootline/contracts';
import { isErrorCode, PkiError } from '@rootline/errors';
import { SETTINGS, variableOf } from '@rootline/platform';

/** One replica of one service. */
export interface Member {
  readonly service: ServiceName;
  readonly port: number;
  readonly httpPort: number;
  readonly grpcPort: number;
}

/** By setting name, as text. */
export type Settings = Readonly<Record<string, unknown>>;

const MAIN = fileURLToPath(new URL('../main.ts', import.meta.url));

/** Settings travel as variables, since anyone can read a command line. */
export function spawnRootline(args: string[], settings: Settings, stdio: StdioOptions): ChildProcess {
  const variables = ['config', ...Object.keys(SETTINGS)].flatMap((name) => {
    const value = settings[name];
    return typeof value === 'string' || typeof value === 'number'
      ? [[variableOf(name), String(value)] as const]
      : [];
  });
  // A process group of its own: Ctrl-C goes to us, and we stop the members in order.
  return spawn(process.execPath, [MAIN, ...args], {
    env: { ...process.env, ...Object.fromEntries(variables) },
    stdio,
    detached: true,
  });
}

/** In a process of its own, so that the one that faces clients never holds the master key. */
export async function runInit(settings: Settings): Promise<void> {
  const child = spawnRootline(['init', '--json'], { ...settings, logLevel: 'error' }, [
    'ignore',
    'ignore',
    'pipe',
    'ipc',
  ]);
  const [output, [code]] = await Promise.all([
    text(child.stderr as NodeJS.ReadableStream),
    once(child, 'exit') as Promise<[number | null]>,
  ]);
  if (code === 0) return;
  const report = /^\{"error":.*$/m.exec(output)?.[0];
  const { error } = JSON.parse(report ?? '{}') as { error?: { code: string; message: string } };
  throw error && isErrorCode(error.code)
    ? new PkiError(error.code, error.message)
    : new PkiError('PROCESS_FAILED', `\`rootline init\` failed; it said: ${output.slice(-1000)}`);
}
