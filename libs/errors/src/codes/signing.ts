import type { ErrorKind } from '../kinds.ts';

export const SIGNING_CODES = {
  CBOR_MALFORMED: 'invalid',
  SIGNED_TOKEN_MALFORMED: 'invalid',
  SIGNATURE_INVALID: 'invalid',

  // Each names the check that a bundle has failed.
  BUNDLE_MALFORMED: 'invalid',
  BUNDLE_NOT_LOGGED: 'invalid',
  BUNDLE_CHAIN_INVALID: 'invalid',
  BUNDLE_REVOKED: 'invalid',
  BUNDLE_SIGNATURE_INVALID: 'invalid',
  BUNDLE_SIGNER_UNEXPECTED: 'invalid',
  BUNDLE_ARTIFACT_MISMATCH: 'invalid',
  BUNDLE_ATTACHMENT_MISMATCH: 'invalid',

  SIGNING_ACCOUNT_NOT_FOUND: 'not-found',
  SIGNING_ACCOUNT_EXISTS: 'conflict',
  SIGNING_ACCOUNT_DISABLED: 'denied',
  SIGNING_KEY_NOT_FOUND: 'not-found',
  SIGNING_KEY_REVOKED: 'conflict',
  SIGNING_KEY_WRONG_PURPOSE: 'denied',
  SIGNING_LIMIT_REACHED: 'conflict',
  SIGNATURE_NOT_FOUND: 'not-found',
  PAYLOAD_FORBIDDEN: 'denied',
  QUOTA_SPENT: 'denied',
} as const satisfies Record<string, ErrorKind>;
