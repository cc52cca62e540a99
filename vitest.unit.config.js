import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { defineConfig } from 'vitest/config';
import { suite } from './test/support/project.js';

const UNIT = ['{apps,libs}/*/src/**/*.test.ts', 'apps/console/server/*.test.ts'];

const filesWith = (pattern) =>
  globSync(UNIT, { cwd: import.meta.dirname }).filter((file) =>
    pattern.test(readFileSync(join(import.meta.dirname, file), 'utf8')),
  );
const mocking = filesWith(/\bvi\s*\.(mock|doMock|resetModules)\(/);
const isolated = filesWith(/\bvi\s*\.(useFakeTimers|stub)|process\.chdir/);

// Loading the libraries costs more than most unit tests do, so the files share their processes.
// Those that replace modules, timers or the process's environment each get their own.
export default defineConfig({
  test: {
    name: 'unit',
    projects: [
      suite('shared', UNIT, {
        exclude: [...mocking, ...isolated],
        isolate: false,
        setupFiles: ['test/support/seed.ts', 'test/support/restore.ts'],
      }),
      suite('isolated', isolated, { exclude: mocking }),
      suite('mocking', mocking, { experimental: { viteModuleRunner: true } }),
    ],
  },
});
