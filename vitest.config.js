import { join } from 'node:path';
import { defineConfig } from 'vitest/config';

// The cache of `rootline`, also for the workers and for the entry points that tests start directly.
process.env.NODE_COMPILE_CACHE ??= join(import.meta.dirname, '.cache/node');

// Deadlines only catch hangs. They are far above real durations, so that a busy machine passes too.
const suite = (name, include, more = {}) => ({
  test: {
    name,
    include,
    setupFiles: ['test/support/seed.ts'],
    testTimeout: 120_000,
    hookTimeout: 600_000,
    ...more,
  },
});

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      suite('unit', ['{apps,libs}/*/src/**/*.test.ts']),
      suite('e2e', ['test/e2e/**/*.test.ts']),
      // The end-to-end tests again, against `npm run cluster`, and what only a cluster can show.
      suite('cluster', ['test/e2e/*.test.ts', 'test/cluster/**/*.test.ts'], {
        env: { TEST_MODE: 'cluster' },
        globalSetup: ['test/cluster/install-tools.ts'],
        testTimeout: 300_000,
      }),
      suite('vectors', ['test/vectors/**/*.test.ts']),
      suite('interop', ['test/interop/**/*.test.ts']),
    ],
  },
});
