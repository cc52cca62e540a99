import Fastify from 'fastify';
import { expect, it } from 'vitest';
import { addProtocol } from '../protocol.ts';
import { PATHS, urlsUnder } from '../urls.ts';
import { Admission } from './admission.ts';
import { Router } from './router.ts';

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

it('sheds with 503, Retry-After and a nonce, and serves those that it had admitted', async () => {
  await using app = Fastify();
  const [nonces, limits] = [{ issue: () => 'fresh' }, { requestsPerAddress: { take: done } }];
  addProtocol(app, { nonces, limits, urls: urlsUnder('https://ca.test') } as any);
  const { promise, resolve } = Promise.withResolvers();
  const router = new Router(app, { byKey: () => promise } as any, 'https://ca.test');
  router.forKeyHolder(PATHS.newAccount, async () => ({ status: 201 }));

  const answers = Array.from({ length: 129 }, () => app.inject().post(PATHS.newAccount).end());
  expect(await Promise.race(answers)).toMatchObject({
    statusCode: 503,
    headers: { 'retry-after': '2', 'replay-nonce': 'fresh' },
  });
  resolve({});
  expect((await Promise.all(answers)).filter(({ statusCode }) => statusCode === 201)).toHaveLength(128);
});
