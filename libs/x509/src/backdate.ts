import { PkiError } from '@rootline/errors';

/** For a relying party whose clock is a little slow, Rootline's CA dates what it signs this much too early. */
export const BACKDATE_MS = 60_000;

const MAX_ORDERED_BACKDATING_MS = 3_600_000;

/** Certificates count in whole seconds. */
export const wholeSeconds = (ms: number): number => Math.floor(ms / 1000) * 1000;

/** Control of a name today says nothing of who had it earlier. */
export function assertNotBackdated(notBefore: Date | null | undefined, orderedAtMs: number): void {
  if (notBefore && !(notBefore.getTime() >= orderedAtMs - MAX_ORDERED_BACKDATING_MS))
    throw new PkiError('PERIOD_FORBIDDEN', 'notBefore must be at most an hour before the order');
}
