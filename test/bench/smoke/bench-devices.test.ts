import { join } from 'node:path';
import { expect, it } from 'vitest';
import { CHECKOUT, run } from '../../support/child.ts';

it('the device benchmark imports its fleet', async () => {
  const main = join(CHECKOUT, 'test/bench/devices/main.ts');
  const { code, stdout, stderr } = await run(process.execPath, [main, '--quick']);
  expect(code, stderr).toBe(0);
  expect(stdout).toMatch(/^\| The same file again \| \d/m);
});
