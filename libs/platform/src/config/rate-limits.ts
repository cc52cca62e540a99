import { z } from 'zod';
import { duration, fromJson, integer, section, text } from './values.ts';

/** Such as `5000/1h`: that many at once, and that many again in each period. */
export const rate = text
  .regex(/^[^/]+\/[^/]+$/, 'must be a count and a period, as in 5000/1h')
  .transform((value): unknown => value.split('/'))
  .pipe(z.tuple([integer(1, 1_000_000_000), duration('1s', '30d')]))
  .transform(([count, periodMs]) => ({ count, periodMs }));

export type Rate = z.output<typeof rate>;

// Behind NAT, or without `trustedProxies`, a whole cluster has one address.
export const acmeRateLimits = z.preprocess(
  fromJson,
  section({
    requestsPerAddress: rate.prefault('250000/1h'),
    accountsPerAddress: rate.prefault('5000/1h'),
    namesPerAddress: rate.prefault('200000/1h'),
    ordersPerAccount: rate.prefault('20000/1h'),
    failedValidationsPerAccount: rate.prefault('5000/1h'),
  }),
);
