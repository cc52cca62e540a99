import { chmodSync, mkdtempSync, realpathSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type Env, run } from '../support/child.ts';

/** A user's shell: the host's own Node and npm, and nothing of the checkout. */
export const HOST_ENV: Env = {
  ...Object.fromEntries(
    Object.keys(process.env)
      .filter((name) => /^npm_(?!config_(registry|cache|userconfig)$)/.test(name))
      .map((name) => [name, undefined]),
  ),
  PATH: process.env
    .PATH!.split(delimiter)
    .filter((directory) => !directory.includes('node_modules'))
    .join(delimiter),
  NODE_COMPILE_CACHE: undefined,
  NODE_ENV: undefined,
  NODE_PATH: undefined,
};

/** Resolves with what it printed, and rejects if it fails. */
export async function onHost(cwd: string, command: string, ...args: string[]) {
  const { code, stdout, stderr } = await run(command, args, { cwd, env: HOST_ENV });
  if (code !== 0) throw new Error(`${command} ${args.join(' ')} ended with ${code}:\n${stdout}${stderr}`);
  return stdout;
}

/** Not in TMPDIR, which may be closed to other users. */
export function publicDirectory() {
  const directory = realpathSync(mkdtempSync('/tmp/rootline-package-'));
  chmodSync(directory, 0o755);
  return directory;
}

/** Makes `directory` a project that depends on `source`. */
export async function installInto(
  directory: string,
  source: string,
  { flags = [] as string[], allowScripts = {} },
) {
  writeFileSync(
    join(directory, 'package.json'),
    JSON.stringify({ private: true, type: 'module', allowScripts }),
  );
  await onHost(directory, 'npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', ...flags, source);
}
