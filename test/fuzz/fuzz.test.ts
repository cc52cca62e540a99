import { expect, it } from 'vitest';
import { fuzz, TARGETS } from './fuzz.ts';

const seed = Number(process.env.TEST_SEED ?? 9881);

it.each(TARGETS)('finds no fault in %s, and gets beyond its seeds', async (target) => {
  const outcome = await fuzz(target, { seed, runs: 120 });
  expect(outcome.edges).toBeGreaterThan(outcome.seedEdges);
  // A run repeats from its seed. This target's seeds hold keys and signatures of three kinds.
  if (target === 'csr') expect(await fuzz(target, { seed, runs: 120 })).toEqual(outcome);
});

it('finds a deep fault that it misses without guidance', async () => {
  const options = { seed, runs: 10_000 };
  const { input, cause } = await fuzz('planted-deep', options).catch((finding) => finding);
  expect([Buffer.from(input).includes('fault!'), cause.name]).toEqual([true, 'RangeError']);
  await expect(fuzz('planted-deep', { ...options, isBlind: true })).resolves.toMatchObject({ runs: 10_000 });
});

it.each([
  ['loops', 1, /more than 2000000 steps/, undefined],
  ['hangs', 2, /hangs/, 500],
  ['fills the heap', 3, /memory limit/, undefined],
])('reports an input on which the code %s', async (_, way, message, hangMs) => {
  const replay = Uint8Array.of(way);
  await expect(fuzz('planted-greed', { seed, runs: 0, replay, hangMs })).rejects.toMatchObject({
    input: replay,
    message: expect.stringMatching(message),
  });
});
