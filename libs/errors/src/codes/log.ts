import type { ErrorKind } from '../kinds.ts';

export const LOG_CODES = {
  TLS_STRUCT_TRUNCATED: 'invalid',
  TLS_STRUCT_TRAILING_BYTES: 'invalid',
  TLS_STRUCT_OUT_OF_RANGE: 'invalid',

  MERKLE_OUT_OF_RANGE: 'invalid',
  MERKLE_HASH_MALFORMED: 'invalid',
  INCLUSION_PROOF_INVALID: 'invalid',
  CONSISTENCY_PROOF_INVALID: 'invalid',

  TILE_ID_INVALID: 'invalid',
  TILE_MALFORMED: 'invalid',
  LOG_ENTRY_MALFORMED: 'invalid',
  PRECERTIFICATE_MALFORMED: 'invalid',

  LOG_KEY_UNSUPPORTED: 'invalid',
  LOG_ORIGIN_INVALID: 'invalid',

  SCT_MALFORMED: 'invalid',
  SCT_WRONG_LOG: 'invalid',
  SCT_IN_FUTURE: 'invalid',
  SCT_SIGNATURE_INVALID: 'invalid',

  PROOF_FILE_MALFORMED: 'invalid',
  WITNESS_QUORUM_MISSING: 'invalid',

  LOG_MISBEHAVING: 'conflict',
  CERTIFICATE_UNEXPECTED: 'conflict',
  NOT_LOGGED: 'not-found',
  AUDIT_STATE_INVALID: 'invalid',
  // An auditor has no verdict.
  AUDIT_ACCESS_REFUSED: 'unavailable',
  AUDIT_TRUST_OUTDATED: 'unavailable',
  AUDIT_CHECKPOINT_STALE: 'unavailable',
  AUDIT_CHECKPOINT_IN_FUTURE: 'unavailable',
  AUDIT_CHECKPOINT_BEHIND: 'unavailable',
  AUDIT_FILE_MISSING: 'unavailable',
  AUDIT_FILE_TOO_LARGE: 'unavailable',
  AUDIT_CRL_STALE: 'unavailable',
  AUDIT_NOT_WITNESSED: 'unavailable',
  AUDIT_PENDING: 'unavailable',
  AUDIT_INTERRUPTED: 'unavailable',
  AUDIT_STATE_IN_USE: 'unavailable',

  TRUST_FILE_INVALID: 'invalid',
  COSIGNATURE_TIME_INVALID: 'invalid',
  WITNESS_LOG_UNKNOWN: 'not-found',
  WITNESS_CHECKPOINT_UNSIGNED: 'denied',
  WITNESS_TREE_INCONSISTENT: 'conflict',
  WITNESS_STATE_INVALID: 'invalid',
  WITNESS_STATE_IN_USE: 'conflict',

  NOTE_MALFORMED: 'invalid',
  NOTE_TOO_LARGE: 'invalid',
  NOTE_KEY_MALFORMED: 'invalid',
  NOTE_SIGNATURE_MISSING: 'invalid',
  NOTE_SIGNATURE_INVALID: 'invalid',

  CHECKPOINT_MALFORMED: 'invalid',
  CHECKPOINT_WRONG_ORIGIN: 'invalid',
  CHECKPOINT_TIME_MISMATCH: 'invalid',
} as const satisfies Record<string, ErrorKind>;
