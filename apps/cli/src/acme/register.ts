import { createAccount, findAccount, updateAccount } from '@rootline/acme-client';
import type { PrivateKey } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { type KeyWish, keyFor, readAccountKey } from './account-key.ts';
import { printAccount } from './account.ts';
import type { AcmeFlags, RegistrationFlags } from './flags.ts';
import {
  keepAccount,
  keepAccountKey,
  keepRetiredAccount,
  keyFileOf,
  openAccount,
  readKeptAccount,
  settleKeyChange,
} from './kept-account.ts';
import { type AccountWishes, readAccountWishes } from './registration.ts';
import { inWorkspace, type Workspace } from './workspace.ts';

function fulfils(key: PrivateKey, wish: KeyWish): boolean {
  if (typeof wish === 'object') return keyFileOf(wish) === keyFileOf(key);
  return wish === undefined || wish === key.publicKey.algorithm;
}

export function assertKeyAsWished(key: PrivateKey, wish: KeyWish): void {
  if (fulfils(key, wish)) return;
  throw new PkiError(
    'ACME_STATE_MISMATCH',
    `the kept account has another key (${key.publicKey.algorithm}); use \`rootline acme account change-key\`, or another --state-dir`,
  );
}

/** Leaves the state with an account that the server knows. After any failure it can be run again. */
export async function enrol(
  { state, server, session }: Workspace,
  wishes: AccountWishes,
  { replace = false } = {},
): Promise<void> {
  const stored = await readKeptAccount(state);
  const kept = stored && !replace ? await settleKeyChange(state, session, stored) : undefined;
  const keptKey = kept && (await readAccountKey(state.file(kept.key)));
  if (keptKey && kept.url !== undefined) assertKeyAsWished(keptKey, wishes.key);
  const key = keptKey && fulfils(keptKey, wishes.key) ? keptKey : await keyFor(wishes.key);
  const contact = [...(wishes.contact ?? stored?.contact ?? [])];
  const next = { ...server, contact, key: await keepAccountKey(state, key) };
  // Should the answer be lost, the next run finds the account by this key, with no second external key.
  if (stored?.url === undefined) await keepAccount(state, next);

  const mayExist = key === keptKey || key === wishes.key;
  const found = mayExist ? await findAccount(session, key) : undefined;
  if (found && wishes.contact) await updateAccount(session, found, { contact });
  const { url } = found ?? (await createAccount(session, key, { ...wishes, contact }));
  if (stored?.url !== undefined && stored.url !== url) await keepRetiredAccount(state, stored);
  await keepAccount(state, { ...next, url });
}

export async function register(
  flags: AcmeFlags & RegistrationFlags & { readonly replace?: boolean },
): Promise<void> {
  const wishes = await readAccountWishes(flags);
  await inWorkspace(flags, { create: true }, async (workspace) => {
    const { state, session } = workspace;
    await enrol(workspace, wishes, flags);
    const account = await openAccount(state, session);
    printAccount(flags, workspace, account, await updateAccount(session, account));
  });
}
