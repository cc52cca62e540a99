import { PkiError } from '@rootline/errors';
import { BACKDATE_MS, wholeSeconds } from '@rootline/x509';

export { BACKDATE_MS, wholeSeconds };

/** Apple's clients refuse a server certificate of over 825 days, counting both of its ends. */
export const MAX_LEAF_LIFETIME_MS = 825 * 86_400_000 - BACKDATE_MS - 1000;

/** Never past the issuer's end. Certificates count in whole seconds. */
export function validityOf(
  lifetimeMs: number,
  issuerNotAfter: Date | undefined,
  now: Date,
): { notBefore: Date; notAfter: Date } {
  if (issuerNotAfter && issuerNotAfter <= now) {
    throw new PkiError('ISSUER_EXPIRED', `the issuing CA expired at ${issuerNotAfter.toISOString()}`);
  }
  const start = wholeSeconds(now.getTime());
  return {
    notBefore: new Date(start - BACKDATE_MS),
    notAfter: new Date(Math.min(start + wholeSeconds(lifetimeMs), issuerNotAfter?.getTime() ?? Infinity)),
  };
}

/** The ends that a requester has chosen. */
export interface Period {
  readonly notBefore?: Date | undefined;
  readonly notAfter?: Date | undefined;
}

/** Gives exactly the ends that were asked for, or refuses (RFC 8555 §7.4). It is never longer than the usual. */
export function chosenValidity(
  period: Period,
  lifetimeMs: number,
  issuerNotAfter: Date | undefined,
  now: Date,
): { notBefore: Date; notAfter: Date } {
  const usual = validityOf(lifetimeMs, issuerNotAfter, now);
  if (!period.notBefore && !period.notAfter) return usual;

  const issuerEnd = issuerNotAfter?.getTime() ?? Infinity;
  const longest = lifetimeMs + BACKDATE_MS;
  const end = wholeSeconds(
    period.notAfter?.getTime() ?? Math.min(Number(period.notBefore) + lifetimeMs, issuerEnd),
  );
  // A client that asks for the whole lifetime by a fast clock gives up some backdating.
  const start = wholeSeconds(
    period.notBefore?.getTime() ??
      Math.min(Math.max(usual.notBefore.getTime(), end - longest), now.getTime()),
  );
  const demand = (holds: boolean, rule: string): void => {
    if (!holds) throw new PkiError('PERIOD_FORBIDDEN', rule);
  };
  demand(end > now.getTime(), 'notAfter must lie in the future');
  demand(start < end, 'notBefore must come before notAfter');
  demand(end - start <= longest, `the profile allows a lifetime of at most ${lifetimeMs / 1000} s`);
  demand(start <= now.getTime() + lifetimeMs, `notBefore must be at most ${lifetimeMs / 1000} s from now`);
  demand(
    end <= issuerEnd,
    `notAfter must not pass the issuing CA's end, ${issuerNotAfter?.toISOString() ?? ''}`,
  );
  return { notBefore: new Date(start), notAfter: new Date(end) };
}
