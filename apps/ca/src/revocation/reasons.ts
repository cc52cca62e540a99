import { PkiError } from '@rootline/errors';
import { quoteName, type RevocationReason } from '@rootline/x509';

/** Not `certificateHold`: a revocation is never undone. */
export const REASONS = [
  'unspecified',
  'keyCompromise',
  'cACompromise',
  'affiliationChanged',
  'superseded',
  'cessationOfOperation',
  'privilegeWithdrawn',
] as const satisfies RevocationReason[];

export type Reason = (typeof REASONS)[number];

export interface Revocation {
  readonly reason: Reason;
  readonly actor: string;
  /** For one that was made before, and lost. */
  readonly at?: Date;
}

/** Takes `keyCompromise`, `key-compromise` and `KEY_COMPROMISE` alike. Empty means `unspecified`. */
export function toReason(text: string): Reason {
  const folded = text.replace(/[-_ ]/g, '').toLowerCase() || 'unspecified';
  const reason = REASONS.find((candidate) => candidate.toLowerCase() === folded);
  if (!reason)
    throw new PkiError(
      'REASON_UNKNOWN',
      `${quoteName(text)} is not a revocation reason; use one of ${REASONS.join(', ')}`,
    );
  return reason;
}
