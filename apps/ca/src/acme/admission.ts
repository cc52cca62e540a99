import { type AcmeAccount, assertLabel, unboundAccount } from '@rootline/contracts';
import { PkiError } from '@rootline/errors';
import type { Authority } from '../authority.ts';
import { assertNotRevoked } from './external-keys.ts';
import { accountOwner, type Subscriber } from './subscriber.ts';

/** Refuses an account that an operator has shut out, whether it orders or revokes. */
export async function admitAccount(
  { context, externalKeys, blockedKeys }: Authority,
  account: AcmeAccount | undefined,
): Promise<Omit<Subscriber, 'moves'> & { actor: string }> {
  const { id = '', externalKeyId, keyFingerprint = '' } = account ?? {};
  assertLabel('account.id', id);
  const [key, isCompromised] = await Promise.all([
    externalKeyId ? externalKeys.get(externalKeyId) : undefined,
    blockedKeys.hasAny([keyFingerprint]),
  ]);
  if (isCompromised)
    throw new PkiError(
      'ACCOUNT_KEY_COMPROMISED',
      "this account's key was revoked as compromised; register anew",
    );
  if (key) assertNotRevoked(key);
  else if (context.config.acmeExternalAccounts === 'required') throw unboundAccount();
  return { owner: key?.owner ?? accountOwner(id), scope: key?.scope ?? null, actor: accountOwner(id) };
}
