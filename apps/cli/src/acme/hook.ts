import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { access, constants, stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import { PkiError } from '@rootline/errors';
import { describeFileError } from '@rootline/platform/files';

const TIMEOUT_MS = 10 * 60_000;

/** An absolute path, since renewal may run in another directory and with another PATH. */
export async function findProgram(flag: string, file: string): Promise<string> {
  const program = resolve(file);
  try {
    await access(program, constants.X_OK);
    if ((await stat(program)).isFile()) return program;
    throw new Error('it is not a file');
  } catch (error) {
    throw new PkiError(
      'HOOK_FAILED',
      `${flag} cannot be run (${describeFileError(error)}); give the path of an executable file, without arguments`,
    );
  }
}

/** Without a shell. What it prints goes to stderr, which keeps stdout for results. */
export async function runHook(program: string, args: readonly string[], signal?: AbortSignal): Promise<void> {
  signal?.throwIfAborted();
  const child = spawn(program, args, {
    stdio: ['ignore', 2, 2],
    timeout: TIMEOUT_MS,
    killSignal: 'SIGKILL',
    signal,
  });
  const flaw = await once(child, 'exit').then(
    ([code, killer]) => {
      if (child.killed) return `was stopped after ${TIMEOUT_MS / 60_000} minutes`;
      return code === 0 ? undefined : `ended with ${String(code ?? killer)}`;
    },
    (error: unknown) => `cannot be run (${describeFileError(error)})`,
  );
  if (flaw === undefined) return;
  signal?.throwIfAborted();
  throw new PkiError('HOOK_FAILED', `the hook ${program} ${flaw}`);
}
