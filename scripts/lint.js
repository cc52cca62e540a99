import { join } from 'node:path';
import { bin, root } from './inputs.js';
import { run } from './run.js';

// The module-boundary rule reads Nx's cached project graph, and only warns when there is none.
run(bin('nx'), ['graph', '--file', '.cache/project-graph.json']);
run(bin('oxlint'), []);
run(bin('oxfmt'), ['--check']);

const contracts = { cwd: join(root, 'libs/contracts'), env: { BUF_CACHE_DIR: join(root, '.cache/buf') } };
run(bin('buf'), ['lint'], contracts);
run(bin('buf'), ['format', '--diff', '--exit-code'], contracts);
run(bin('buf'), ['breaking', '--against', 'released.binpb'], contracts);
