import { join } from 'node:path';
import { expect, it } from 'vitest';
import { CHECKOUT, run } from '../../support/child.ts';

// It must keep pace with the node. No time is judged.
it('the DICE benchmark gets its answers', async () => {
  const { code, stdout, stderr } = await run(process.execPath, [
    join(CHECKOUT, 'test/bench/dice/main.ts'),
    '--quick',
  ]);
  expect(code, stderr).toBe(0);
  expect(stdout).toMatch(/Peak RSS, MB \| \d+/);
});
