import { rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { CHECKOUT, run } from '../support/child.ts';
import { HOST_ENV, publicDirectory } from './host.ts';
import { installedPackage } from './installed.ts';

// Stricter than our own sources, and the package's declarations are checked too.
const compilerOptions = {
  strict: true,
  exactOptionalPropertyTypes: true,
  noUncheckedIndexedAccess: true,
  verbatimModuleSyntax: true,
  allowImportingTsExtensions: true,
  skipLibCheck: false,
  module: 'nodenext',
  target: 'esnext',
  lib: ['esnext'],
  types: ['node'],
  noEmit: true,
};

/** Someone else's project, which has the installed package and these files. */
export function consumerWith(files: Record<string, string>) {
  const directory = publicDirectory();
  symlinkSync(join(installedPackage().directory, 'node_modules'), join(directory, 'node_modules'));
  const project = {
    'package.json': '{ "type": "module" }',
    'tsconfig.json': JSON.stringify({ compilerOptions }),
  };
  for (const [name, text] of Object.entries({ ...project, ...files }))
    writeFileSync(join(directory, name), text);
  const options = { cwd: directory, env: HOST_ENV };
  return {
    directory,
    compile: (...flags: string[]) =>
      run(join(CHECKOUT, 'node_modules/typescript-native/bin/tsc'), ['--pretty', 'false', ...flags], {
        cwd: directory,
      }),
    node: (...args: string[]) => run(join(directory, 'node_modules/.bin/node'), args, options),
    hostNode: (...args: string[]) => run('node', args, options),
    [Symbol.dispose]: () => rmSync(directory, { recursive: true, force: true }),
  };
}

/** An entry of the installed package, as Node itself loads it. */
export const library = (name: string) =>
  createRequire(`${installedPackage().directory}/`)(`rootline/${name}`);
