import type { Kept } from './certificates.ts';

const HOUR_MS = 3_600_000;

/** RFC 9773 §4.2: from 60% to 70% of the lifetime, or an hour ago once it is revoked. */
export function renewalWindow(
  { chain: [{ notBefore, notAfter }], isRevoked }: Kept,
  now: Date,
): { start: string; end: string; pollSeconds: number } {
  const lifetime = notAfter.getTime() - notBefore.getTime();
  const start = isRevoked ? now.getTime() - HOUR_MS : notBefore.getTime() + lifetime * 0.6;
  const width = isRevoked ? HOUR_MS / 2 : Math.max(lifetime / 10, 2000);
  return {
    start: new Date(start).toISOString(),
    end: new Date(start + width).toISOString(),
    pollSeconds: Math.round(Math.min(Math.max(lifetime / 20, 60_000), 6 * HOUR_MS) / 1000),
  };
}
