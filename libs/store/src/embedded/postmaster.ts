import { once } from 'node:events';
import { PkiError } from '@rootline/errors';
import { onOutputLine, spawnAs } from './child.ts';
import { explainFailure } from './failures.ts';
import { nameFromInside, type Host } from './host.ts';
import { readPidFile } from './pid-file.ts';
import { pollUntil } from './poll.ts';

/** Long, because crash recovery that is cut short starts over. */
const READY_DEADLINE_MINUTES = 10;
const LAST_WORDS_MS = 1000;

export interface Postmaster {
  pid: number;
  exited: Promise<void>;
  /** Resolves once it accepts connections, and rejects with the reason if it ends first. */
  ready(): Promise<void>;
  stop(): Promise<void>;
}

export async function spawnPostmaster(
  host: Host,
  options: {
    program: string;
    env: NodeJS.ProcessEnv;
    args: string[];
    directory: string;
    onLog: (line: string) => void;
  },
): Promise<Postmaster> {
  const { program, env, args, directory, onLog } = options;
  const child = spawnAs(
    host.identity,
    program,
    ['-D', nameFromInside(host, directory), ...args],
    directory,
    env,
  );
  await once(child, 'spawn');
  const pid = Number(child.pid);

  // If we are killed, the pipe closes. PostgreSQL ignores SIGPIPE and drops what it cannot log.
  let startupLines: string[] | undefined = [];
  onOutputLine(child, (line) => {
    startupLines?.push(line);
    onLog(line);
  });

  const hasEnded = (): boolean => child.exitCode !== null || child.signalCode !== null;
  const exited = new Promise<void>((resolve) => {
    child.once('close', () => resolve());
    // A busy backend can outlive a killed postmaster and hold the pipes open.
    child.once('exit', () => {
      setTimeout(() => {
        child.stdout.destroy();
        child.stderr.destroy();
      }, LAST_WORDS_MS).unref();
    });
  });

  async function ready(): Promise<void> {
    const isSettled = await pollUntil(async () => {
      const lock = await readPidFile(directory);
      return hasEnded() || (lock?.pid === pid && lock.isReady);
    }, READY_DEADLINE_MINUTES * 60_000);
    if (hasEnded()) {
      await exited;
      const ending = child.signalCode ? [`ended by ${child.signalCode}`] : [];
      throw explainFailure('start', directory, [...(startupLines ?? []), ...ending]);
    }
    if (!isSettled) {
      throw new PkiError(
        'DATABASE_UNAVAILABLE',
        `the database in ${directory} was not ready after ${READY_DEADLINE_MINUTES} minutes; check its disk and start again`,
      );
    }
    startupLines = undefined;
  }

  async function stop(): Promise<void> {
    // Fast shutdown, then immediate shutdown. Neither they nor SIGKILL lose a committed transaction.
    for (const signal of ['SIGINT', 'SIGQUIT', 'SIGKILL'] as const) {
      // Node signals only a child that it has not yet reaped, so never a recycled pid.
      child.kill(signal);
      if (await pollUntil(hasEnded, host.graceMs)) return exited;
    }
  }

  return { pid, exited, ready, stop };
}
