import { join } from 'node:path';
import { expect, it } from 'vitest';
import { CHECKOUT, run } from '../support/child.ts';

// It stands here because it needs the vectors. No time is judged.
it('the attestation benchmark verifies its statements, and finds their signatures', async () => {
  const { code, stdout, stderr } = await run(process.execPath, [
    join(CHECKOUT, 'test/bench/attestation/main.ts'),
    '--quick',
  ]);
  expect(code, stderr).toBe(0);
  expect(stdout).toMatch(/android-key-pixel-8a \| [\d.]+ \| 5 \|.*built: dice/s);
});
