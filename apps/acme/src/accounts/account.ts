import { toHex } from '@rootline/codec';
import { assertStrongKey, type ImportedJwk, importJwk, sha256 } from '@rootline/crypto';
import { hasKind, PkiError } from '@rootline/errors';
import { quoteName } from '@rootline/x509';

export interface Account {
  readonly id: string;
  readonly key: ImportedJwk;
  readonly contacts: readonly string[];
  readonly status: 'valid' | 'deactivated';
  readonly binding: Binding | null;
}

/** RFC 8555 §7.3.4. */
export interface Binding {
  readonly keyId: string;
  /** As the client sent it. */
  readonly jws: object;
}

const MAX_CONTACTS = 10;
// One address and no header fields (RFC 8555 §7.3). A percent sign could smuggle in either.
// Single-label hosts are common in private networks.
const MAILBOX = /^[\w!#$&'*+/=^`{|}~.-]{1,64}@(?!.*\.\.)[a-z\d](?:[a-z\d.-]{0,251}[a-z\d])?$/i;

export function importAccountKey(jwk: unknown): ImportedJwk {
  try {
    const key = importJwk(jwk);
    assertStrongKey(key.publicKey);
    return key;
  } catch (error) {
    throw hasKind(error, 'invalid') ? new PkiError('ACCOUNT_KEY_REFUSED', error.message) : error;
  }
}

export function isJwkOf({ thumbprint }: ImportedJwk, jwk: unknown): boolean {
  try {
    return importJwk(jwk).thumbprint === thumbprint;
  } catch {
    return false;
  }
}

export function assertContacts(contacts: readonly string[]): void {
  if (contacts.length > MAX_CONTACTS) {
    throw new PkiError('CONTACT_INVALID', `an account has at most ${MAX_CONTACTS} contacts`);
  }
  for (const contact of contacts) {
    if (!/^mailto:/i.test(contact)) {
      throw new PkiError('CONTACT_UNSUPPORTED', `${quoteName(contact)} is not a mailto: URL`);
    }
    if (!MAILBOX.test(contact.slice('mailto:'.length))) {
      throw new PkiError('CONTACT_INVALID', `${quoteName(contact)} is not one plain email address`);
    }
  }
}

/** The account as the CA knows it. */
export interface AccountFacts {
  readonly id: string;
  readonly externalKeyId: string;
  readonly keyFingerprint: string;
}

export function factsOf({ id, binding, key }: Account): AccountFacts {
  return { id, externalKeyId: binding?.keyId ?? '', keyFingerprint: toHex(sha256(key.publicKey.spki)) };
}

export function assertActive(account: Account): void {
  if (account.status !== 'valid') throw new PkiError('ACCOUNT_DEACTIVATED', 'this account is deactivated');
}

/** Returns the resource if it exists and is this account's. */
export function ownedBy<Resource extends { accountId: string }>(
  account: Account,
  resource: Resource | undefined,
  what: string,
): Resource {
  if (!resource) throw new PkiError('NOT_FOUND', `there is no such ${what}`);
  if (resource.accountId !== account.id)
    throw new PkiError('NOT_OWNER', `this ${what} belongs to another account`);
  return resource;
}
