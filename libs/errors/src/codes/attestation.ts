import type { ErrorKind } from '../kinds.ts';

export const ATTESTATION_CODES = {
  ATTESTATION_MALFORMED: 'invalid',
  ATTESTATION_UNTRUSTED: 'invalid',
  ATTESTATION_FORMAT_UNSUPPORTED: 'invalid',
  ATTESTATION_ALGORITHM_UNSUPPORTED: 'invalid',
  ATTESTATION_ECDAA_UNSUPPORTED: 'invalid',
  ATTESTATION_SIGNATURE_INVALID: 'invalid',
  ATTESTATION_CHALLENGE_MISMATCH: 'invalid',
  /** WebAuthn's origin, top origin or relying party. */
  ATTESTATION_ORIGIN_MISMATCH: 'invalid',
  ATTESTATION_REVOKED: 'invalid',
  /** A certificate breaks the rules of its format. */
  ATTESTATION_CERTIFICATE_UNFIT: 'invalid',
  /** The key is weak, or not held as it must be. */
  ATTESTATION_KEY_UNFIT: 'invalid',
  /** The evidence is about another key. */
  ATTESTATION_KEY_MISMATCH: 'invalid',
  ATTESTATION_PARTS_DISAGREE: 'invalid',
  ATTESTATION_POLICY_VIOLATED: 'invalid',
  ATTESTATION_USER_UNVERIFIED: 'invalid',
  ATTESTATION_COUNTER_REGRESSED: 'invalid',
} as const satisfies Record<string, ErrorKind>;
