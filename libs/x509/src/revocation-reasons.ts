import { Tag, writeElement } from '@rootline/codec';
import { PkiError } from '@rootline/errors';

/** RFC 5280 §5.3.1, without removeFromCRL, which only delta CRLs use. */
export const REVOCATION_REASONS = {
  unspecified: 0,
  keyCompromise: 1,
  cACompromise: 2,
  affiliationChanged: 3,
  superseded: 4,
  cessationOfOperation: 5,
  certificateHold: 6,
  privilegeWithdrawn: 9,
  aACompromise: 10,
} as const;

export const REMOVE_FROM_CRL = 8;

export type RevocationReason = keyof typeof REVOCATION_REASONS;

/** The others are the CA's own to give. */
const SUBSCRIBER_REASONS = [
  'unspecified',
  'keyCompromise',
  'affiliationChanged',
  'superseded',
  'cessationOfOperation',
] as const satisfies RevocationReason[];

export function assertSubscriberReason(
  reason: string,
): asserts reason is (typeof SUBSCRIBER_REASONS)[number] {
  if (!SUBSCRIBER_REASONS.some((allowed) => allowed === reason))
    throw new PkiError('REASON_FORBIDDEN', `a subscriber's reasons are ${SUBSCRIBER_REASONS.join(', ')}`);
}

const REASONS = Object.keys(REVOCATION_REASONS) as RevocationReason[];

/** Undefined for `unspecified`, which RFC 5280 §5.3.1 wants left out. */
export function writeReason(reason: RevocationReason): Uint8Array | undefined {
  return reason === 'unspecified'
    ? undefined
    : writeElement(Tag.enumerated, Uint8Array.of(REVOCATION_REASONS[reason]));
}

/** A certificate that is listed for a reason we do not know is revoked all the same. */
export function reasonOf(code: number | undefined): RevocationReason {
  return REASONS.find((reason) => REVOCATION_REASONS[reason] === code) ?? 'unspecified';
}
