/** A Vitest project. */
export const suite = (name, include, more = {}) => ({
  test: {
    name,
    include,
    // Projects run in one go only if they agree on it, and nested ones do not inherit it.
    maxWorkers: 2,
    setupFiles: ['test/support/seed.ts'],
    // Deadlines only catch hangs. They are far above real durations, so that a busy machine passes too.
    testTimeout: 300_000,
    hookTimeout: 600_000,
    // Node loads the sources itself, as it does in production, and from its compile cache.
    experimental: { viteModuleRunner: false, nodeLoader: false },
    ...more,
  },
});
