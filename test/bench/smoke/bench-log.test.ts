import { join } from 'node:path';
import { expect, it } from 'vitest';
import { CHECKOUT, run } from '../../support/child.ts';

// It must keep pace with the log's code. No time is judged.
it('the log benchmark appends and gets its proofs', async () => {
  const main = join(CHECKOUT, 'apps/transparency-log/bench/main.ts');
  const { code, stdout, stderr } = await run(process.execPath, [main, '--sizes=300', '--count=4', '--json']);
  expect(code, stderr).toBe(0);
  expect(JSON.parse(stdout).results).toMatchObject([
    { size: 300, inclusion: { median: expect.any(Number) } },
  ]);
});
