import { Limiter, loadConfig, Metrics, networkOf } from '@rootline/platform';
import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { createLimits } from './limits.ts';

const limitsOf = (flags: Record<string, string>) => createLimits(loadConfig({ flags }).config, new Metrics());

it('admits exactly what a bucket of tokens would, and says how long to wait', async () => {
  const rate = fc.record({
    count: fc.integer({ min: 1, max: 7 }),
    periodMs: fc.integer({ min: 1, max: 50 }),
  });
  const property = fc.property(
    rate,
    fc.array(fc.nat(20), { maxLength: 60 }),
    ({ count, periodMs }, pauses) => {
      const limiter = new Limiter({ count, periodMs });
      // In whole units: a request costs `periodMs`, and each millisecond brings `count`.
      let [now, level] = [1000, count * periodMs];
      for (const pause of pauses) {
        now += pause;
        level = Math.min(count * periodMs, level + pause * count);
        const wait = limiter.waitFor('a', now);
        expect(wait === 0).toBe(level >= periodMs);
        expect(limiter.waitFor('a', now + Math.ceil(wait))).toBe(0);
        expect(limiter.waitFor('b', now)).toBe(0);
        if (wait > 0) continue;
        limiter.spend('a', now);
        level -= periodMs;
      }
    },
  );
  await fc.assert(property, { numRuns: 500 });
});

it('remembers the latest 50,000 keys, and not 100,000 more', () => {
  const limiter = new Limiter({ count: 1, periodMs: 1000 });
  for (let key = 0; key < 149_999; key++) limiter.spend(String(key), 0);
  expect(['49999', '100000'].map((key) => limiter.waitFor(key, 0) > 0)).toEqual([false, true]);
});

it.each([
  ['192.0.2.7', '192.0.2.7'],
  ['192.0.2.7:4431', '192.0.2.7'],
  ['::ffff:192.0.2.7', '192.0.2.7'],
  ['2001:DB8:0:1:2:3:4:5', '2001:db8:0:1::/64'],
  ['[2001:db8::1]:443', '2001:db8:0:0::/64'],
  ['2001::2:3:4:5:6', '2001:0:0:2::/64'],
  ['fe80::1%eth0', 'fe80:0:0:0::/64'],
  ['::1', '0:0:0:0::/64'],
  ['unknown', 'unknown'],
])('counts %s as %s', (address, network) => {
  expect(networkOf(address)).toBe(network);
});

it('lets 20,000 certificates renew at once from one account and address, and refuses a flood', () => {
  const { requestsPerAddress, ordersPerAccount } = limitsOf({});
  for (let order = 0; order < 20_000; order++) {
    ordersPerAccount.take('account');
    for (let request = 0; request < 12; request++) requestsPerAddress.take('address');
  }
  // The bucket refills while this test runs.
  expect(() => {
    for (let order = 0; order < 1000; order++) ordersPerAccount.take('account');
  }).toThrow(expect.objectContaining({ code: 'RATE_LIMITED' }));
});

it.each(['5000', '0/1h', '5/h', '5/1h/2'])('refuses the rate %s', (rate) => {
  expect(() => limitsOf({ acmeRateLimits: JSON.stringify({ ordersPerAccount: rate }) })).toThrow(
    expect.objectContaining({ code: 'SETTING_INVALID' }),
  );
});

it('counts an amount in full, also past what was left', () => {
  const { namesPerAddress } = limitsOf({ acmeRateLimits: '{"namesPerAddress": "10/10d"}' });
  for (const names of [9, 100]) namesPerAddress.take('a', names);
  expect(() => namesPerAddress.take('a')).toThrow(/retry in 86[34]\d{4} s/);
});
