import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { expect } from 'vitest';
import { type Env, ROOTLINE } from './child.ts';

type Input = string | Uint8Array;

/** Runs `rootline` in one directory. A line is split at its spaces. */
export function cliIn(cwd: string, env: Env = {}, command = ROOTLINE) {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('ROOTLINE_'));

  async function run(line: string | string[], stdin: Input = '') {
    const child = spawn(command, typeof line === 'string' ? line.split(' ') : line, {
      cwd,
      env: { ...Object.fromEntries(inherited), ...env },
    });
    // A command that refuses its flags ends without reading.
    child.stdin.on('error', () => undefined).end(stdin);
    const [stdout, stderr, [code]] = await Promise.all([
      text(child.stdout),
      text(child.stderr),
      once(child, 'close'),
    ]);
    return { code, stdout, stderr };
  }

  async function ok(line: string, stdin?: Input) {
    const { code, stdout, stderr } = await run(line, stdin);
    expect(code, stderr).toBe(0);
    return stdout;
  }

  /** Expects one line on stderr and nothing on stdout, and resolves with the line. */
  async function refused(line: string | string[], exit: number, message: RegExp, stdin?: Input) {
    const result = await run(line, stdin);
    expect(result).toEqual({ code: exit, stdout: '', stderr: expect.stringMatching(message) });
    expect(result.stderr).toMatch(/^rootline: .*\n$/);
    return result.stderr;
  }

  const json = async (line: string, stdin?: Input) => JSON.parse(await ok(`${line} --json`, stdin));
  return { run, ok, json, refused };
}
