/** Of an account or a key. It has no ".", ":" or "/", which join them. */
export const SIGNER_NAME = /^[a-z\d][a-z\d-]{0,39}$/;

export interface SignerId {
  readonly account: string;
  readonly key: string;
  readonly version: number;
}

export const SIGNER_URI_PREFIX = 'urn:rootline:signer:';

/** The one name in a signing key's certificate. */
export function signerUri({ account, key, version }: SignerId): string {
  return `${SIGNER_URI_PREFIX}${account}:${key}:${version}`;
}
