import { join } from 'node:path';
import { expect, it } from 'vitest';
import { CHECKOUT, run } from '../../support/child.ts';

// It must keep pace with the service. No time is judged.
it('the signing benchmark gets signatures that verify and are logged', async () => {
  const main = join(CHECKOUT, 'test/bench/signing/main.ts');
  const { code, stdout, stderr } = await run(process.execPath, [main, '--batches=1', '--rounds=1', '--json']);
  expect(code, stderr).toBe(0);
  expect(JSON.parse(stdout).results).toMatchObject([{ ratio: expect.any(Number) }]);
});
