import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { messageOf } from '@rootline/errors';
import type { Identity } from './identity.ts';

const RUN_DEADLINE_MS = 300_000;

export function spawnAs(
  identity: Identity,
  program: string,
  args: string[],
  cwd: string,
  env: NodeJS.ProcessEnv = {},
): ChildProcessWithoutNullStreams {
  const options = {
    // Entered before the user id changes, so the account needs no right to the directories above.
    cwd,
    // Nothing else is inherited: neither our secrets nor PG* variables.
    env: { PATH: process.env.PATH, LC_ALL: 'C', TZ: 'UTC', ...env },
    // Its own process group, which a terminal's Ctrl-C does not reach while Rootline drains.
    detached: true,
  };
  switch (identity.kind) {
    case 'self':
      return spawn(program, args, options);
    case 'account':
      return spawn(program, args, { ...options, ...identity.account });
    case 'namespace':
      return spawn('unshare', ['--user', `--map-user=${identity.account.uid}`, program, ...args], options);
  }
}

export function onOutputLine(child: ChildProcessWithoutNullStreams, listener: (line: string) => void): void {
  for (const input of [child.stdout, child.stderr]) {
    createInterface({ input }).on('line', (line) => {
      if (line.trim() !== '') listener(line);
    });
  }
}

/** Runs a program to its end. Never rejects: a failure to start it is reported as a line of output. */
export async function run(
  identity: Identity,
  program: string,
  args: string[],
  cwd = '/',
  env: NodeJS.ProcessEnv = {},
): Promise<{ ok: boolean; lines: string[] }> {
  const lines: string[] = [];
  try {
    const child = spawnAs(identity, program, args, cwd, env);
    await once(child, 'spawn');
    onOutputLine(child, (line) => lines.push(line));
    const deadline = setTimeout(() => child.kill('SIGKILL'), RUN_DEADLINE_MS);
    await once(child, 'close').finally(() => clearTimeout(deadline));
    if (child.signalCode) lines.push(`ended by ${child.signalCode}`);
    return { ok: child.exitCode === 0, lines };
  } catch (error) {
    return { ok: false, lines: [messageOf(error)] };
  }
}
