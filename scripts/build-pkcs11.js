// Compiles the addon of pkcs11js as its binding.gyp says. node-gyp would download Node's headers, and need Python.
import { existsSync, mkdirSync, realpathSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './inputs.js';
import { run } from './run.js';

const source = join(root, 'node_modules/pkcs11js');
const headers = join(realpathSync(process.execPath), '../../include/node');
const missing = [source, headers].find((directory) => !existsSync(directory));
if (missing) {
  console.error(`${missing} is missing; install the optional dependencies, and a Node with its headers.`);
  process.exit(1);
}

const addon = join(source, 'build/Release/pkcs11.node');
// A running server keeps the file that it has loaded.
const partial = `${addon}.${process.pid}`;
mkdirSync(join(addon, '..'), { recursive: true });
run(
  process.env.CXX ?? 'c++',
  [
    ...[
      '-std=c++17',
      '-O2',
      '-shared',
      '-fPIC',
      '-DNAPI_DISABLE_CPP_EXCEPTIONS',
      '-Iincludes',
      `-I${headers}`,
    ],
    ...['src/dl.cpp', 'src/common.cpp', 'src/main.cpp', '-o', partial],
    ...(process.platform === 'darwin' ? ['-undefined', 'dynamic_lookup'] : ['-ldl']),
  ],
  { cwd: source },
);
renameSync(partial, addon);
console.error('Built PKCS#11 support. Repeat this whenever the dependencies are installed anew.');
