import { KeyService } from '@rootline/contracts';
import type { PrivateKey } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { administrativeAct } from '@rootline/events';
import type { Transaction } from '@rootline/store';
import type { Authority } from '../authority.ts';
import { type Issuer, signersOf } from './issuer.ts';
import { importKeys, keysOf } from './key-import.ts';

// Going offline has two steps, so that a key is destroyed only once its file is known to be good.

interface Change {
  readonly name: string;
  readonly actor: string;
}

const OFFLINE_CRL_LIFETIME_MS = 365 * 86_400_000;

async function rootNamed({ issuers }: Authority, name: string): Promise<Issuer> {
  await issuers.reload();
  const root = await issuers.named(name);
  if (root.role !== 'root')
    throw new PkiError('ISSUER_UNUSABLE', `${name} is not a root of ours; only such a key can go offline`);
  return root;
}

/** The root's row is locked, so a revocation under it has either been seen here or will be refused. */
async function assertCrlComplete(transaction: Transaction, name: string): Promise<void> {
  const complete = await transaction.query(
    'SELECT FROM ca.crls WHERE issuer = $1 AND built_revision = revision AND next_update > $2',
    [name, new Date(Date.now() + OFFLINE_CRL_LIFETIME_MS / 2)],
  );
  if (complete.length === 0)
    throw new PkiError('ISSUER_CHANGED', `${name} revoked a certificate meanwhile; try again`);
}

async function setOffline(
  { context, issuers }: Authority,
  { name, actor }: Change,
  isOffline: boolean,
): Promise<void> {
  await context.database.transaction(async (transaction) => {
    const changed = await transaction.query(
      'UPDATE ca.issuers SET is_offline = $2 WHERE name = $1 AND is_offline <> $2 RETURNING name',
      [name, isOffline],
    );
    if (changed.length === 0) return;
    if (isOffline) await assertCrlComplete(transaction, name);
    await context.outbox.add(transaction, [
      administrativeAct(actor, isOffline ? 'issuer.offline' : 'issuer.online', name),
    ]);
  });
  await issuers.reload();
}

/** Resolves with each of the root's keys as DER EncryptedPrivateKeyInfo. They stay in use. */
export async function exportRootKeys(
  authority: Authority,
  { name, actor, passphrase }: Change & { passphrase: string },
): Promise<Uint8Array[]> {
  const { context } = authority;
  const root = await rootNamed(authority, name);
  signersOf(root);
  // Recorded first, so that no copy is made unnoticed.
  await context.outbox.add(context.database, [administrativeAct(actor, 'issuer.export', name)]);
  const keys = context.client(KeyService);
  const exported = await Promise.all(
    root.keyNames.map(
      async (keyName) => (await keys.exportKey({ name: keyName, passphrase })).encryptedPrivateKey,
    ),
  );
  await context.database.query('UPDATE ca.issuers SET is_exported = true WHERE name = $1', [name]);
  return exported;
}

/** Signs a CRL that lasts a year, and destroys the keys. Safe to repeat. */
export async function takeRootOffline(authority: Authority, change: Change): Promise<Issuer> {
  const root = await rootNamed(authority, change.name);
  const exported = await authority.context.database.query(
    'SELECT FROM ca.issuers WHERE name = $1 AND is_exported',
    [root.name],
  );
  if (exported.length === 0) {
    throw new PkiError(
      'ISSUER_NOT_EXPORTED',
      `the keys of ${root.name} were never exported, and would be lost`,
    );
  }
  if (root.signers) {
    await authority.crls.rebuild(root, 0, OFFLINE_CRL_LIFETIME_MS);
    await setOffline(authority, change, true);
  }
  for (const name of root.keyNames) await authority.context.client(KeyService).destroyKey({ name });
  return authority.issuers.named(root.name);
}

export async function bringRootOnline(
  authority: Authority,
  change: Change & { keys: readonly PrivateKey[] },
): Promise<Issuer> {
  const { name, certificate, keyNames } = await rootNamed(authority, change.name);
  await importKeys(authority, keyNames, keysOf(certificate, change.keys), true);
  await setOffline(authority, change, false);
  return authority.issuers.named(name);
}
