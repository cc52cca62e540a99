import type { HealthCheck } from '@rootline/client';
import { messageOf } from '@rootline/errors';
import { BACKDATE_MS } from '@rootline/x509';

const NOTICEABLE_SKEW_MS = 5000;

export const ok = (name: string, detail: string): HealthCheck => ({
  name,
  status: 'ok',
  detail,
  remedy: null,
});

export const failed = (name: string, detail: string, remedy: string): HealthCheck => ({
  name,
  status: 'failed',
  detail,
  remedy,
});

export const warning = (name: string, detail: string, remedy: string): HealthCheck => ({
  name,
  status: 'warning',
  detail,
  remedy,
});

/** An error's cause as a sentence, without the remedy that may follow it. */
export function causeOf(error: unknown): string {
  return messageOf(error)
    .replace(/; [^)]*$|\.$/s, '')
    .replace(/^[a-z](?![a-z]*[:.])/, (first) => first.toUpperCase())
    .concat('.');
}

/** The server read its clock between the two readings of ours. */
export function clockCheck(serverTime: number, asked: number, answered: number): HealthCheck {
  const aheadMs = Math.min(Math.max(serverTime, asked), answered) - serverTime;
  if (Math.abs(aheadMs) <= NOTICEABLE_SKEW_MS) return ok('local-clock', "It agrees with the server's.");
  const detail = `This machine is ${Math.round(Math.abs(aheadMs) / 1000)} seconds ${aheadMs > 0 ? 'ahead of' : 'behind'} the server.`;
  // Past the backdating, a new certificate is not yet valid on the slower clock.
  return (Math.abs(aheadMs) > BACKDATE_MS ? failed : warning)(
    'local-clock',
    detail,
    'Set both clocks by NTP.',
  );
}
