import type { RootlineClient } from '@rootline/client';
import { codeOf } from '@rootline/errors';
import { misuse } from '../actions.ts';
import { allPages } from '../connection/pages.ts';
import { printMessage } from '../output.ts';
import type { KeyFlags } from './flags.ts';

type Client = Pick<
  RootlineClient,
  'whoami' | 'listSigningAccounts' | 'createSigningAccount' | 'listSigningKeys' | 'createSigningKey'
>;

const DEFAULT = 'default';

/** Only a default is ever created, so that a mistyped name is an error. */
interface Options {
  readonly mayCreate?: boolean;
}

/** An admin sees every account, but never signs in a team's name without asking for it. */
export async function accountOf(
  client: Client,
  flags: KeyFlags,
  { mayCreate }: Options = {},
): Promise<string> {
  if (flags.account !== undefined) return flags.account;
  const [{ role, owner }, accounts] = await Promise.all([
    client.whoami(),
    allPages(client.listSigningAccounts),
  ]);
  const names = accounts
    .filter(({ members }) => role !== 'admin' || members.includes(owner))
    .map(({ name }) => name);
  if (names.length === 1) return names[0] as string;
  if (role !== 'admin')
    throw misuse(
      names.length === 0
        ? `${owner} has no signing account; an admin makes one with \`rootline signing account create\``
        : `there are ${names.length} accounts, such as ${names.slice(0, 3).join(', ')}; choose one with --account`,
    );
  if (accounts.some(({ name }) => name === DEFAULT)) return DEFAULT;
  if (!mayCreate) throw misuse(`there is no account named ${DEFAULT}; choose one with --account`);
  try {
    await client.createSigningAccount({ name: DEFAULT });
    if (!flags.json) printMessage(`Created the signing account ${DEFAULT}.`);
  } catch (error) {
    // A command that runs beside this one came first.
    if (codeOf(error) !== 'SIGNING_ACCOUNT_EXISTS') throw error;
  }
  return DEFAULT;
}

export async function signerOf(
  client: Client,
  flags: KeyFlags,
  { mayCreate }: Options = {},
): Promise<{ account: string; key: string }> {
  if (flags.key !== undefined) return { account: await accountOf(client, flags), key: flags.key };
  const account = await accountOf(client, flags, { mayCreate });
  const { items } = await client.listSigningKeys(account);
  const names = items.filter(({ purpose }) => purpose === 'signing').map(({ name }) => name);
  if (names.length === 1) return { account, key: names[0] as string };
  if (mayCreate && !names.includes(DEFAULT)) {
    const { algorithm } = await client.createSigningKey(account, { name: DEFAULT });
    if (!flags.json) printMessage(`Created the ${algorithm} key ${account}/${DEFAULT}.`);
  }
  return { account, key: DEFAULT };
}
