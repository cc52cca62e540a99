import { isIPv6 } from 'node:net';
import type { Rate } from './config/rate-limits.ts';

const MAX_KEYS = 100_000;

/** A bucket per key, which holds `count` and refills evenly over the period. Times are in milliseconds. */
export class Limiter {
  readonly #intervalMs: number;
  readonly #burstMs: number;
  /** When each bucket is full again. Keys move from recent to older and are then forgotten, which bounds the memory. */
  #recent = new Map<string, number>();
  #older = new Map<string, number>();

  constructor({ count, periodMs }: Rate) {
    this.#intervalMs = periodMs / count;
    // With a little slack, since sums of fractions are not exact.
    this.#burstMs = periodMs - this.#intervalMs * 0.999;
  }

  /** How long until the bucket has room; 0 if it has. */
  waitFor(key: string, now: number): number {
    return Math.max(0, this.#fullAt(key, now) - now - this.#burstMs);
  }

  spend(key: string, now: number, amount = 1): void {
    this.#recent.set(key, this.#fullAt(key, now) + amount * this.#intervalMs);
    if (this.#recent.size >= MAX_KEYS / 2)
      [this.#older, this.#recent] = [this.#recent, new Map<string, number>()];
  }

  #fullAt(key: string, now: number): number {
    return Math.max(this.#recent.get(key) ?? this.#older.get(key) ?? now, now);
  }
}

/** What a limit per address counts by. One IPv6 host has a whole /64 to choose from, and a Unix socket has no address. */
export function networkOf(address = ''): string {
  // Some proxies add the port, which changes with each connection.
  const bare = address
    .replace(/^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/, '$1$2')
    .replace(/^::ffff:(?=\d+\.)|%.*/gi, '');
  if (!isIPv6(bare)) return bare.slice(0, 45);
  const [head = [], tail = []] = new URL(`http://[${bare}]`).hostname
    .slice(1, -1)
    .split('::')
    .map((half) => half.split(':').filter(Boolean));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  return `${groups.slice(0, 4).join(':')}::/64`;
}
