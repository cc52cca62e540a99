import { JWS_ALGORITHMS } from '@rootline/crypto';
import type { ErrorCode, PkiError } from '@rootline/errors';

// A type alias, unlike an interface, counts as JSON for the database and for replies.
export type Problem = {
  readonly type: string;
  readonly status: number;
  readonly detail: string;
  /** Rootline's own, finer code. */
  readonly code: string;
  readonly algorithms?: readonly string[];
};

/** RFC 8555 §6.7. Anything else is `malformed` if the client is at fault, else `serverInternal`. */
const TYPES: Partial<Record<ErrorCode, [type: string, status: number]>> = {
  JWS_ALGORITHM_UNSUPPORTED: ['badSignatureAlgorithm', 400],
  JWS_ALGORITHM_MISMATCH: ['badSignatureAlgorithm', 400],
  JWS_URL_MISMATCH: ['unauthorized', 401],
  NONCE_INVALID: ['badNonce', 400],
  ACCOUNT_KEY_REFUSED: ['badPublicKey', 400],
  ACCOUNT_NOT_FOUND: ['accountDoesNotExist', 400],
  ACCOUNT_DEACTIVATED: ['unauthorized', 401],
  NOT_OWNER: ['unauthorized', 403],
  CONTACT_INVALID: ['invalidContact', 400],
  CONTACT_UNSUPPORTED: ['unsupportedContact', 400],
  IDENTIFIER_UNSUPPORTED: ['unsupportedIdentifier', 400],
  NAME_INVALID: ['rejectedIdentifier', 400],
  NAME_FORBIDDEN: ['rejectedIdentifier', 400],
  NAME_CONSTRAINT_VIOLATED: ['rejectedIdentifier', 400],
  KEY_TYPE_FORBIDDEN: ['badCSR', 400],
  KEY_COMPROMISED: ['badCSR', 400],
  ISSUER_NOT_FOUND: ['serverInternal', 500],
  PROFILE_UNKNOWN: ['invalidProfile', 400],
  ORDER_NOT_READY: ['orderNotReady', 403],
  AUTHORIZATION_ENDED: ['malformed', 400],
  CSR_REFUSED: ['badCSR', 400],
  ISSUER_EXPIRED: ['serverInternal', 500],
  VALIDATION_DNS_FAILED: ['dns', 400],
  VALIDATION_ADDRESS_FORBIDDEN: ['connection', 400],
  VALIDATION_CONNECTION_FAILED: ['connection', 400],
  VALIDATION_REDIRECT_REFUSED: ['connection', 400],
  VALIDATION_TLS_FAILED: ['tls', 400],
  VALIDATION_RESPONSE_WRONG: ['incorrectResponse', 403],
  CAA_FORBIDS: ['caa', 403],
};

export function toProblem(error: PkiError, fallbackStatus = 500): Problem {
  const [type, status] = TYPES[error.code] ?? [
    fallbackStatus < 500 ? 'malformed' : 'serverInternal',
    fallbackStatus,
  ];
  return {
    type: `urn:ietf:params:acme:error:${type}`,
    status,
    // Problems are stored as jsonb, which refuses NUL and lone surrogates.
    detail: error.message.toWellFormed().replaceAll('\0', '\ufffd'),
    code: error.code,
    // RFC 8555 §6.2.
    ...(type === 'badSignatureAlgorithm' ? { algorithms: JWS_ALGORITHMS } : {}),
  };
}
