import { type Config, Limiter, type Metrics, type Rate } from '@rootline/platform';
import { Refusal } from '../problems.ts';

export interface Limit {
  /** Refuses if the key has used the limit up. */
  check(key: string): void;
  count(key: string): void;
  /** Both. What is refused is not counted, and an amount above what is left is owed. */
  take(key: string, amount?: number): void;
}

export type Limits = Record<keyof Config['acmeRateLimits'], Limit>;

const NO_LIMIT: Limit = { check: () => undefined, count: () => undefined, take: () => undefined };

/** Each replica counts for itself, in memory: a limit costs no query, and a restart forgets it. */
export function createLimits({ rateLimits, acmeRateLimits }: Config, metrics: Metrics): Limits {
  const refusals = metrics.counter('acme_rate_limited_total', 'Requests refused by a rate limit.', ['limit']);

  function limitOf(name: string, rate: Rate): Limit {
    const limiter = new Limiter(rate);
    const count = (key: string, amount = 1): void => limiter.spend(key, performance.now(), amount);
    const check = (key: string): void => {
      const seconds = Math.ceil(limiter.waitFor(key, performance.now()) / 1000);
      if (seconds === 0) return;
      refusals.inc({ limit: name });
      throw new Refusal(
        'RATE_LIMITED',
        `the limit ${name}, ${rate.count} in ${rate.periodMs / 1000} s, is used up; retry in ${seconds} s`,
        { headers: { 'retry-after': seconds } },
      );
    };
    return {
      check,
      count,
      take(key, amount) {
        check(key);
        count(key, amount);
      },
    };
  }

  const limits = Object.entries(acmeRateLimits).map(([name, rate]) => [
    name,
    rateLimits === 'on' ? limitOf(name, rate) : NO_LIMIT,
  ]);
  return Object.fromEntries(limits) as Limits;
}
