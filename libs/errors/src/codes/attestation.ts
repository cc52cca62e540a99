import type { ErrorKind } from '../kinds.ts';

export const ATTESTATION_CODES = {
  ATTESTATION_MALFORMED: 'invalid',
  ATTESTATION_UNTRUSTED: 'invalid',
} as const satisfies Record<string, ErrorKind>;
