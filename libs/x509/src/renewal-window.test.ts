import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { suggestRenewal } from './renewal-window.ts';

const day = (days: number) => new Date(Math.round(days * 86_400_000));
const second = (seconds: number) => new Date(seconds * 1000);
const leaf = { notBefore: day(0), notAfter: day(90), revokedAt: null, pulled: null };

it.each([
  ['90 days', {}, { start: day(59.1), end: day(60.9), pollSeconds: 21_600 }],
  ['a day', { notAfter: day(1) }, { start: day(0.49), end: day(0.51), pollSeconds: 7200 }],
  ['a minute', { notAfter: second(60) }, { start: second(28), end: second(30), pollSeconds: 60 }],
  [
    'a plan of one second',
    { pulled: { start: second(100), end: second(101), explanationUrl: null } },
    { start: second(99), end: second(101) },
  ],
  ['a revocation', { revokedAt: day(3) }, { start: day(5 - 1 / 24), end: day(5 - 1 / 48) }],
  [
    'an earlier plan',
    { pulled: { start: day(7), end: day(8), explanationUrl: 'https://why.test/' } },
    { start: day(7), end: day(8), explanationUrl: 'https://why.test/' },
  ],
  [
    'a plan that ends too late',
    { pulled: { start: day(7), end: day(99), explanationUrl: null } },
    { start: day(7), end: day(60.9) },
  ],
  [
    'a later plan',
    { pulled: { start: day(70), end: day(71), explanationUrl: 'https://why.test/' } },
    { start: day(59.1), end: day(60.9) },
  ],
])('gives the window for %s', (_, change, expected) => {
  expect(suggestRenewal({ ...leaf, ...change }, day(5))).toEqual({ pollSeconds: 21_600, ...expected });
});

it('always lasts two seconds or more, and ends by the expiry', async () => {
  const seconds = fc.integer({ min: 1, max: 700_000_000 }).map((count) => count * 1000);
  const property = fc.property(seconds, fc.option(fc.tuple(seconds, seconds)), (lifetime, plan) => {
    const pulled = plan && {
      start: new Date(plan[0]),
      end: new Date(plan[0] + plan[1]),
      explanationUrl: null,
    };
    const { start, end } = suggestRenewal({ ...leaf, notAfter: new Date(lifetime), pulled }, day(0));
    expect(end.getTime() - start.getTime() >= 2000 && end.getTime() <= lifetime).toBe(true);
  });
  await fc.assert(property, { numRuns: 2000 });
});
