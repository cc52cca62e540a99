import { JWS_ALGORITHMS } from '@rootline/crypto';
import { type ErrorCode, PkiError } from '@rootline/errors';

// A type alias, unlike an interface, counts as JSON for the database and for replies.
export type Problem = {
  readonly type: string;
  readonly status: number;
  readonly detail: string;
  /** Rootline's own, finer code. */
  readonly code: string;
  readonly algorithms?: readonly string[];
  readonly subproblems?: readonly Subproblem[];
};

export type Subproblem = Problem & { readonly identifier: { readonly type: string; readonly value: string } };

interface Extras {
  readonly headers?: Readonly<Record<string, string | number>>;
  readonly subproblems?: readonly Subproblem[];
}

/** An error that has more to say than its message. */
export class Refusal extends PkiError {
  readonly extras: Extras;

  constructor(code: ErrorCode, message: string, extras: Extras) {
    super(code, message);
    this.extras = extras;
  }
}

const BAD_ATTESTATION: [type: string, status: number] = ['badAttestationStatement', 400];

/** RFC 8555 §6.7. Anything else is `malformed` if the client is at fault, else `serverInternal`. */
const TYPES: Partial<Record<ErrorCode, [type: string, status: number]>> = {
  JWS_ALGORITHM_UNSUPPORTED: ['badSignatureAlgorithm', 400],
  JWS_ALGORITHM_MISMATCH: ['badSignatureAlgorithm', 400],
  JWS_URL_MISMATCH: ['unauthorized', 401],
  NONCE_INVALID: ['badNonce', 400],
  ACCOUNT_KEY_REFUSED: ['badPublicKey', 400],
  ACCOUNT_NOT_FOUND: ['accountDoesNotExist', 400],
  ACCOUNT_DEACTIVATED: ['unauthorized', 401],
  ACCOUNT_KEY_CHANGED: ['unauthorized', 401],
  ACCOUNT_KEY_COMPROMISED: ['unauthorized', 403],
  ACCOUNT_KEY_IN_USE: ['malformed', 409],
  TERMS_NOT_AGREED: ['malformed', 400],
  EXTERNAL_KEY_REQUIRED: ['externalAccountRequired', 400],
  EXTERNAL_KEY_INVALID: ['unauthorized', 403],
  EXTERNAL_KEY_SPENT: ['unauthorized', 403],
  EXTERNAL_KEY_EXPIRED: ['unauthorized', 403],
  EXTERNAL_KEY_REVOKED: ['unauthorized', 403],
  EXTERNAL_KEY_NOT_FOUND: ['unauthorized', 403],
  RATE_LIMITED: ['rateLimited', 429],
  NOT_OWNER: ['unauthorized', 403],
  CONTACT_INVALID: ['invalidContact', 400],
  CONTACT_UNSUPPORTED: ['unsupportedContact', 400],
  IDENTIFIER_UNSUPPORTED: ['unsupportedIdentifier', 400],
  NAME_INVALID: ['rejectedIdentifier', 400],
  NAME_FORBIDDEN: ['rejectedIdentifier', 400],
  NAME_OUT_OF_SCOPE: ['rejectedIdentifier', 400],
  NAME_CONSTRAINT_VIOLATED: ['rejectedIdentifier', 400],
  KEY_TYPE_FORBIDDEN: ['badCSR', 400],
  KEY_COMPROMISED: ['badCSR', 400],
  ISSUER_NOT_FOUND: ['serverInternal', 500],
  PROFILE_UNKNOWN: ['invalidProfile', 400],
  PROFILE_FORBIDDEN: ['invalidProfile', 400],
  PROFILE_UNFIT: ['invalidProfile', 400],
  PERIOD_FORBIDDEN: ['malformed', 400],
  IDENTIFIER_MALFORMED: ['malformed', 400],
  ALREADY_REPLACED: ['alreadyReplaced', 409],
  ALREADY_REVOKED: ['alreadyRevoked', 400],
  REASON_FORBIDDEN: ['badRevocationReason', 400],
  KEY_SHARED: ['badRevocationReason', 400],
  CHALLENGE_NOT_CHOSEN: ['malformed', 400],
  AUTHORIZATION_FAILED: ['unauthorized', 403],
  ORDER_EXPIRED: ['malformed', 400],
  ORDER_NOT_READY: ['orderNotReady', 403],
  AUTHORIZATION_ENDED: ['malformed', 400],
  CSR_REFUSED: ['badCSR', 400],
  ISSUANCE_REFUSED: ['unauthorized', 403],
  REVOCATION_REFUSED: ['unauthorized', 403],
  ISSUER_EXPIRED: ['serverInternal', 500],
  OVERLOADED: ['serverInternal', 503],
  VALIDATION_DNS_FAILED: ['dns', 400],
  VALIDATION_ADDRESS_FORBIDDEN: ['connection', 400],
  VALIDATION_CONNECTION_FAILED: ['connection', 400],
  VALIDATION_REDIRECT_REFUSED: ['connection', 400],
  VALIDATION_TLS_FAILED: ['tls', 400],
  VALIDATION_RESPONSE_WRONG: ['incorrectResponse', 403],
  VALIDATION_RECORD_WRONG: ['incorrectResponse', 403],
  CAA_FORBIDS: ['caa', 403],
  DEVICE_IDENTIFIER_MISMATCH: BAD_ATTESTATION,
  ACTIVATION_FAILED: BAD_ATTESTATION,
  DEVICE_UNKNOWN: ['unauthorized', 403],
  DEVICE_PENDING: ['unauthorized', 403],
  DEVICE_BLOCKED: ['unauthorized', 403],
  DEVICE_DENIED: ['unauthorized', 403],
  DEVICE_RULE_FAILED: ['unauthorized', 403],
  DEVICE_MISMATCH: ['unauthorized', 403],
  DEVICE_EXISTS: ['unauthorized', 403],
  TICKET_INVALID: ['unauthorized', 403],
};

export function toProblem(error: PkiError, fallbackStatus = 500): Problem {
  const [type, status] = (error.code.startsWith('ATTESTATION_') ? BAD_ATTESTATION : TYPES[error.code]) ?? [
    fallbackStatus < 500 ? 'malformed' : 'serverInternal',
    fallbackStatus,
  ];
  return {
    type: `urn:ietf:params:acme:error:${type}`,
    status,
    detail: storable(error.message),
    code: error.code,
    // RFC 8555 §6.2.
    ...(type === 'badSignatureAlgorithm' ? { algorithms: JWS_ALGORITHMS } : {}),
    ...(error instanceof Refusal && error.extras.subproblems
      ? { subproblems: error.extras.subproblems }
      : {}),
  };
}

export function toSubproblem(error: PkiError, { type, value }: Subproblem['identifier']): Subproblem {
  return { ...toProblem(error), identifier: { type: storable(type), value: storable(value) } };
}

/** RFC 8555 §6.7.1. It takes the first one's code, and repeats its detail for clients that show no more. */
export function refusalOf(subproblems: readonly Subproblem[], code?: ErrorCode): Refusal {
  const [first, ...others] = subproblems as [Subproblem, ...Subproblem[]];
  const more = others.length > 0 ? ` (and ${others.length} more; see the subproblems)` : '';
  return new Refusal(code ?? (first.code as ErrorCode), first.detail + more, { subproblems });
}

/** Problems are stored as jsonb, which refuses NUL and lone surrogates. */
function storable(text: string): string {
  return text.toWellFormed().replaceAll('\0', '\ufffd');
}
