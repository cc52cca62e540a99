// Installs the tools, and runs the suite in namespaces of its own, where it may mount and leaves nothing behind.
import { spawnSync } from 'node:child_process';
import { readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { setup as installClusterTools } from '../cluster/install-tools.ts';
import { CHECKOUT } from '../support/child.ts';
import { debianCommand } from '../support/tools.ts';
import { LIBFAKETIME } from './tools/clock.ts';

await installClusterTools();
await debianCommand(LIBFAKETIME, 'libfaketime');
await debianCommand('unshare', 'util-linux');
await debianCommand('mount');

// libfaketime and PostgreSQL leave shared memory behind when they are killed.
const script = 'mount -t tmpfs shm /dev/shm && exec "$@"';
const vitest = [
  process.execPath,
  join(CHECKOUT, 'node_modules/vitest/vitest.mjs'),
  'run',
  '--project=faults',
];
const { status } = spawnSync(
  'unshare',
  ['--map-root-user', '--mount', '--ipc', 'sh', '-c', script, 'sh', ...vitest, ...process.argv.slice(2)],
  { stdio: 'inherit', env: { ...process.env, TEST_OUTER_MOUNTS: readlinkSync('/proc/self/ns/mnt') } },
);
process.exitCode = status ?? 1;
