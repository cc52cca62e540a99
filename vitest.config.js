import { homedir } from 'node:os';
import { join } from 'node:path';
import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';
import { suite } from './test/support/project.js';

// The cache of `rootline`, also for the workers and for the entry points that tests start directly.
process.env.NODE_COMPILE_CACHE ??= join(import.meta.dirname, '.cache/node');

// No test may see or change a developer's `rootline login`. Go keeps its settings in the same place.
if (process.platform === 'linux')
  process.env.GOENV ??= join(process.env.XDG_CONFIG_HOME || join(homedir(), '.config'), 'go/env');
process.env.XDG_CONFIG_HOME = join(import.meta.dirname, '.cache/config');

// The Go tools take minutes to build and run for moments, so they are not worth optimising.
process.env.GOFLAGS ??= "'-gcflags=all=-N -l -dwarf=false' '-ldflags=-s -w'";
process.env.GOGC ??= '400';

// On a clean clone Vitest takes a file's size for its duration. These are slow whatever their size,
// and one that began last would leave the other worker idle.
const SLOW = /test\/cluster\/|\/(restart|refusals|cli-[a-z]+)\.test\.ts$/;

class SlowFirst extends BaseSequencer {
  async sort(files) {
    const sorted = await super.sort(files);
    return sorted.toSorted((a, b) => SLOW.test(b.moduleId) - SLOW.test(a.moduleId));
  }
}

export default defineConfig({
  test: {
    maxWorkers: 2,
    globalSetup: ['test/support/database-template.ts'],
    sequence: { sequencer: SlowFirst },
    projects: [
      './vitest.unit.config.js',
      suite('e2e', ['test/e2e/**/*.test.ts']),
      // The end-to-end tests again, against `npm run cluster`, and what only a cluster can show.
      suite('cluster', ['test/e2e/*.test.ts', 'test/cluster/**/*.test.ts'], {
        env: { TEST_MODE: 'cluster' },
        globalSetup: ['test/cluster/install-tools.ts'],
      }),
      suite('faults', ['test/faults/*.test.ts']),
      suite('console', ['test/console/*.test.ts']),
      suite('package', ['test/package/**/*.test.ts'], { globalSetup: ['test/package/pack-and-install.ts'] }),
      suite('bench', ['test/bench/smoke/*.test.ts']),
      suite('fuzz', ['test/fuzz/*.test.ts']),
      suite('upgrade', ['test/upgrade/*.test.ts']),
      suite('vectors', ['test/vectors/**/*.test.ts']),
      suite('interop', ['test/interop/**/*.test.ts']),
    ],
  },
});
