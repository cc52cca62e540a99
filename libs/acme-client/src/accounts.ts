// RFC 8555 §7.3.
import { exportJwk, type Signer } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { macRequest, signRequest } from './jws.ts';
import { ACCOUNT, type AccountObject, invalidAnswer, readObject } from './objects.ts';
import { clip, isProblem } from './problems.ts';
import type { AcmeSession } from './session.ts';

export interface Account {
  readonly key: Signer;
  readonly url: string;
}

export interface ExternalKey {
  readonly id: string;
  readonly secret: Uint8Array;
}

export interface Registration {
  /** URLs, such as `mailto:ops@example.com`. */
  readonly contact?: readonly string[] | undefined;
  readonly agreesToTerms?: boolean | undefined;
  readonly externalKey?: ExternalKey | undefined;
}

async function newAccount(session: AcmeSession, key: Signer, payload: object): Promise<Account> {
  const { location } = await session.post({ key }, (await session.directory()).newAccount, payload);
  if (location === undefined) throw invalidAnswer('the account has no Location');
  return { key, url: location };
}

export async function findAccount(session: AcmeSession, key: Signer): Promise<Account | undefined> {
  try {
    return await newAccount(session, key, { onlyReturnExisting: true });
  } catch (error) {
    if (isProblem(error, 'accountDoesNotExist')) return undefined;
    throw error;
  }
}

export async function createAccount(
  session: AcmeSession,
  key: Signer,
  { contact, agreesToTerms, externalKey }: Registration = {},
): Promise<Account> {
  const { meta, newAccount: url } = await session.directory();
  if (meta?.termsOfService && !agreesToTerms)
    throw new PkiError(
      'ACME_TERMS_NOT_AGREED',
      `the server has terms of service: ${clip(meta.termsOfService)}`,
    );
  return newAccount(session, key, {
    contact: contact?.length ? contact : undefined,
    termsOfServiceAgreed: agreesToTerms || undefined,
    externalAccountBinding:
      externalKey &&
      macRequest(externalKey.secret, { kid: externalKey.id, url }, exportJwk(key.publicKey).jwk),
  });
}

/** Without a change, it only reads the account. */
export async function updateAccount(
  session: AcmeSession,
  account: Account,
  change?: { readonly contact: readonly string[] } | { readonly status: 'deactivated' },
): Promise<AccountObject> {
  return readObject('account', ACCOUNT, await session.post(account, account.url, change));
}

/** After a rejection the server may or may not have changed the key: `findAccount` tells. */
export async function changeAccountKey(session: AcmeSession, account: Account, key: Signer): Promise<void> {
  const { keyChange: url } = await session.directory();
  if (!url) throw new PkiError('ACME_REFUSED', 'the server does not offer key changes');
  const change = { account: account.url, oldKey: exportJwk(account.key.publicKey).jwk };
  await session.post(account, url, await signRequest({ key }, { url }, change));
}
