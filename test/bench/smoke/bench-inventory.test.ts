import { join } from 'node:path';
import { expect, it } from 'vitest';
import { CHECKOUT, run } from '../../support/child.ts';

// Its made-up rows must keep pace with the CA's tables and search terms. No time is judged.
it('the inventory benchmark finds and revokes what it stored', async () => {
  const main = join(CHECKOUT, 'test/bench/inventory/main.ts');
  const { code, stdout, stderr } = await run(process.execPath, [main, '--sizes=500', '--count=4', '--json']);
  expect(code, stderr).toBe(0);
  const [result] = JSON.parse(stdout).results;
  expect(result).toMatchObject({ size: 500, crls: { shards: 1, entries: 500 } });
  expect(result.searches).toHaveLength(12);
});
