import { join } from 'node:path';
import { root } from './inputs.js';
import { run } from './run.js';

// By its path, since TypeScript 6, which Nx needs, has a `tsc` too.
const tsc = join(root, 'node_modules/typescript-native/bin/tsc');

for (const project of ['.', 'apps/console/src']) run(tsc, ['--project', project]);
