import { join } from 'node:path';
import { expect, it } from 'vitest';
import { CHECKOUT, run } from '../../support/child.ts';

async function report(script: string, ...args: string[]) {
  const { code, stdout, stderr } = await run(process.execPath, [
    join(CHECKOUT, 'test/bench', script),
    '--json',
    ...args,
  ]);
  expect(code, stderr).toBe(0);
  return JSON.parse(stdout);
}

it('measures each profile, the API and OCSP', async () => {
  const rows = await report('issuance/main.ts', '--count', '4');
  expect(rows.filter(({ perSecond }: any) => perSecond > 0)).toHaveLength(8);
});

it('accounts for every flow of a soak and an overload', async () => {
  const args = ['--seconds', '1', '--window', '20', '--overload-seconds', '1'];
  const { soak, overloaded } = await report('endurance/main.ts', ...args);
  expect(soak.at(-1).stored).toBeGreaterThanOrEqual(20);
  expect(overloaded.served + overloaded.shed).toBe(overloaded.offered);
});
