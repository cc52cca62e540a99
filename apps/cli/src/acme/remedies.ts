import { isProblem } from '@rootline/acme-client';
import { codeOf, type ErrorCode, PkiError } from '@rootline/errors';

const BY_CODE: Partial<Record<ErrorCode, string>> = {
  ACCOUNT_NOT_FOUND:
    'it no longer knows the kept account, as after a reset of its data: run `rootline acme register`, which keeps your keys and certificates',
  ACME_TERMS_NOT_AGREED: 'read them, and add --agree-terms',
  ACME_CHALLENGE_NOT_OFFERED: 'choose another with --challenge (a wildcard needs --dns-hook)',
  LISTEN_FAILED: 'see --listen-address, --http-port, --tls-port and --webroot',
};

function remedyFor(error: PkiError): string | undefined {
  if (isProblem(error, 'externalAccountRequired'))
    return "get a key from the server's operator, and give --eab-id and --eab-secret-file";
  if (isProblem(error, 'badSignatureAlgorithm', 'badPublicKey'))
    return 'if the server lacks that kind of key, choose another with --account-type or --type, such as ecdsa-p256';
  // RFC 8555 §7.3.6 gives this case no type of its own.
  if (isProblem(error, 'unauthorized') && /account.*deactivated|deactivated.*account/i.test(error.message))
    return '`rootline acme register --replace` makes a new account';
  if (/UNABLE_TO_(GET_ISSUER|VERIFY)|SELF_SIGNED|CERT_SIGNATURE/.test(codeOf(error.cause) ?? ''))
    return "give the server's root with --root";
  return BY_CODE[error.code];
}

/** Adds what to do about it in terms of flags, which the library does not know. */
export function withRemedy(error: unknown): unknown {
  // When cleaning up fails as well, the first failure is the cause.
  if (error instanceof SuppressedError) return withRemedy(error.suppressed);
  if (!(error instanceof PkiError)) return error;
  const remedy = remedyFor(error);
  return remedy ? new PkiError(error.code, `${error.message}; ${remedy}`) : error;
}
