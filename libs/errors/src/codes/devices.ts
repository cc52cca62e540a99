import type { ErrorKind } from '../kinds.ts';

export const DEVICE_CODES = {
  DEVICE_NOT_FOUND: 'not-found',
  DEVICE_EXISTS: 'conflict',
  DEVICE_UNKNOWN: 'denied',
  DEVICE_PENDING: 'denied',
  DEVICE_BLOCKED: 'denied',
  DEVICE_DENIED: 'denied',
  DEVICE_RULE_FAILED: 'denied',
  DEVICE_MISMATCH: 'denied',
  DEVICE_IDENTIFIER_MISMATCH: 'invalid',
  DEVICE_MUST_ATTEST: 'denied',
  DEVICE_IMPORT_INVALID: 'invalid',
  AUTHORIZER_UNAVAILABLE: 'unavailable',
  TICKET_INVALID: 'unauthenticated',
  TICKET_EXISTS: 'conflict',
  TICKET_NOT_FOUND: 'not-found',
  ACTIVATION_FAILED: 'denied',
  CEREMONY_UNKNOWN: 'invalid',
  SECURITY_KEY_REFUSED: 'denied',
} as const satisfies Record<string, ErrorKind>;
