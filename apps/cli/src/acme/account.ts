import { type AccountObject, changeAccountKey, updateAccount } from '@rootline/acme-client';
import { exportJwk } from '@rootline/crypto';
import type { OutputFlags } from '../actions.ts';
import { formatKey, summarizeKey } from '../key/summary.ts';
import { fields, printResult } from '../output.ts';
import { keyFor, readKeyWish } from './account-key.ts';
import type { AccountKeyFlags, AcmeFlags } from './flags.ts';
import { isRefusal, keepAccount, keepAccountKey, type OpenAccount, openAccount } from './kept-account.ts';
import { inWorkspace, type Workspace } from './workspace.ts';

export function printAccount(
  { json }: OutputFlags,
  { state }: Workspace,
  { url, key: { publicKey }, kept }: OpenAccount,
  { status, contact }: AccountObject,
): void {
  const { directory } = kept;
  const key = summarizeKey(publicKey);
  const { thumbprint } = exportJwk(publicKey);
  const keyFile = state.file(kept.key);
  printResult(
    json,
    { url, directory, status, contact: contact ?? [], key, thumbprint, keyFile },
    fields({
      Account: url,
      Directory: directory,
      Status: status,
      Contact: contact,
      Key: formatKey(key),
      Thumbprint: thumbprint,
      'Key file': keyFile,
    }),
  );
}

function update(flags: AcmeFlags, change?: { status: 'deactivated' }): Promise<void> {
  return inWorkspace(flags, { create: false }, async (workspace) => {
    const account = await openAccount(workspace.state, workspace.session);
    printAccount(flags, workspace, account, await updateAccount(workspace.session, account, change));
  });
}

export const show = (flags: AcmeFlags): Promise<void> => update(flags);

export const deactivate = (flags: AcmeFlags): Promise<void> => update(flags, { status: 'deactivated' });

export async function changeKey(flags: AcmeFlags & AccountKeyFlags): Promise<void> {
  const key = await keyFor(await readKeyWish(flags));
  await inWorkspace(flags, { create: false }, async (workspace) => {
    const { state, session } = workspace;
    const account = await openAccount(state, session);
    const nextKey = await keepAccountKey(state, key);
    await keepAccount(state, { ...account.kept, nextKey });
    try {
      await changeAccountKey(session, account, key);
    } catch (error) {
      // A refusal may answer the repeat of a request that took effect, so the server is asked which key holds.
      if (!isRefusal(error)) throw error;
      if ((await openAccount(state, session)).kept.key !== nextKey) {
        await keepAccount(state, account.kept);
        throw error;
      }
    }
    const kept = { ...account.kept, key: nextKey, nextKey: undefined };
    await keepAccount(state, kept);
    const changed = { ...account, key, kept };
    printAccount(flags, workspace, changed, await updateAccount(session, changed));
  });
}
