import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';

export const CHECKOUT = join(import.meta.dirname, '../..');
export const ROOTLINE = join(CHECKOUT, 'node_modules/.bin/rootline');

export type Env = Record<string, string | undefined>;

interface Options {
  env?: Env;
  cwd?: string;
  /** A file descriptor that gets its stderr, in place of `stderr`. */
  log?: number;
}

/** A process that a test started, with all that it has printed. */
export class Child {
  readonly process: ChildProcess;
  readonly exited: Promise<number | null>;
  stdout = '';
  stderr = '';

  constructor(command: string, args: readonly string[], { env = {}, cwd, log }: Options = {}) {
    const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('ROOTLINE_'));
    this.process = spawn(command, args, {
      cwd,
      env: { ...Object.fromEntries(inherited), ...env },
      stdio: ['ignore', 'pipe', log ?? 'pipe'],
    });
    this.process.stdout!.setEncoding('utf8').on('data', (text) => (this.stdout += text));
    this.process.stderr?.setEncoding('utf8').on('data', (text) => (this.stderr += text));
    this.exited = once(this.process, 'close').then(([code]) => code);
  }

  get isRunning() {
    return this.process.exitCode === null && this.process.signalCode === null;
  }

  /** The JSON lines of its log. */
  get logLines(): any[] {
    const complete = this.stderr.split('\n').slice(0, -1);
    return complete.filter((line) => line.startsWith('{')).map((line) => JSON.parse(line));
  }

  stop(signal: NodeJS.Signals = 'SIGTERM') {
    this.process.kill(signal);
    return this.exited;
  }
}

/** Runs a command to its end. */
export async function run(...args: ConstructorParameters<typeof Child>) {
  const child = new Child(...args);
  const code = await child.exited;
  return { code, stdout: child.stdout, stderr: child.stderr };
}
