import { expect, it } from 'vitest';
import { PATHS } from '../urls.ts';
import { Admission } from './admission.ts';

const done = async () => 'served';

function busyWith(path: string, count: number, stage: 'authenticating' | 'handling' = 'handling') {
  const admission = new Admission();
  const { promise, reject } = Promise.withResolvers<string>();
  const [authenticate, handle] = stage === 'handling' ? [done, () => promise] : [() => promise, done];
  const held = Promise.allSettled(
    Array.from({ length: count }, () => admission.run(path, authenticate, handle)),
  );
  async function outcomes() {
    await new Promise(setImmediate);
    const found = [];
    for (const next of [PATHS.newAccount, PATHS.profileNewOrder, PATHS.finalize])
      found.push(await admission.run(next, done, done).catch(({ code }) => code));
    return found;
  }
  return { outcomes, fail: () => (reject(new Error('ended')), held) };
}

it.each([
  [127, ['served', 'served', 'served']],
  [128, ['OVERLOADED', 'served', 'served']],
  [256, ['OVERLOADED', 'OVERLOADED', 'served']],
  [2048, ['OVERLOADED', 'OVERLOADED', 'OVERLOADED']],
])('with %i requests under way answers %j, and all once they have failed', async (count, expected) => {
  const { outcomes, fail } = busyWith(PATHS.order, count);
  expect(await outcomes()).toEqual(expected);
  await fail();
  expect(await outcomes()).toEqual(['served', 'served', 'served']);
});

it.each([PATHS.challenge, PATHS.finalize])('counts %s only until it is authenticated', async (path) => {
  expect(await busyWith(path, 300).outcomes()).toEqual(['served', 'served', 'served']);
  expect(await busyWith(path, 300, 'authenticating').outcomes()).toEqual([
    'OVERLOADED',
    'OVERLOADED',
    'served',
  ]);
});
