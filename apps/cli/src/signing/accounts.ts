import type { Input, SigningAccount } from '@rootline/client';
import { misuse } from '../actions.ts';
import { connect } from '../connection/connect.ts';
import type { ServerFlags } from '../connection/flags.ts';
import { allPages } from '../connection/pages.ts';
import { parseWholeNumber } from '../input/choices.ts';
import { count, fields, printable, printList, printResult, shortTime, table } from '../output.ts';
import type { AccountFlags } from './flags.ts';
import { accountOf } from './signer.ts';
import { accountUrl } from './urls.ts';

interface Flags extends ServerFlags {
  readonly member?: string[];
  readonly quota?: string;
  readonly disable?: boolean;
  readonly enable?: boolean;
}

const statusOf = ({ disabled }: SigningAccount): string => (disabled ? 'disabled' : 'enabled');

function parseQuota(text: string | undefined): number | null | undefined {
  if (text === undefined) return undefined;
  return text.toLowerCase() === 'none' ? null : parseWholeNumber('--quota', text, 0, 2e9);
}

export function changeOf({ member, quota, disable, enable }: Flags): Input<'updateSigningAccount'> {
  if (disable && enable) throw misuse('--disable and --enable exclude each other; give one');
  if ((member ?? quota ?? disable ?? enable) === undefined)
    throw misuse('there is nothing to change; give --quota, --member, --disable or --enable');
  return { members: member, monthlyQuota: parseQuota(quota), disabled: enable ? false : disable };
}

function printAccount({ json }: ServerFlags, account: SigningAccount): void {
  const { name, members, monthlyQuota, createdAt, usage } = account;
  const text = fields({
    Account: name,
    Status: statusOf(account),
    Members: members,
    Quota: monthlyQuota === null ? 'none' : `${count(monthlyQuota, 'signature')} a month`,
    Created: shortTime(createdAt),
    Usage:
      usage.length > 0 ? usage.map((one) => `${one.month}: ${count(one.signatures, 'signature')}`) : 'none',
  });
  printResult(json, account, text);
}

export async function create(flags: Flags, name: string): Promise<void> {
  const request = { name, members: flags.member, monthlyQuota: parseQuota(flags.quota) };
  using client = await connect(flags);
  printAccount(flags, await client.createSigningAccount(request));
}

export async function show(flags: ServerFlags, name: string): Promise<void> {
  using client = await connect(flags);
  printAccount(flags, await client.getSigningAccount(name));
}

export async function update(flags: Flags, name: string): Promise<void> {
  const change = changeOf(flags);
  using client = await connect(flags);
  printAccount(flags, await client.updateSigningAccount(name, change));
}

export async function list(flags: ServerFlags): Promise<void> {
  using client = await connect(flags);
  const items = await allPages(client.listSigningAccounts);
  const thisMonth = new Date().toISOString().slice(0, 7);
  const rows = items.map((account) => [
    account.name,
    statusOf(account),
    account.usage.find(({ month }) => month === thisMonth)?.signatures ?? 0,
    account.monthlyQuota ?? '-',
    account.members.join(','),
  ]);
  printList(
    flags.json,
    { items },
    table([['ACCOUNT', 'STATUS', 'THIS MONTH', 'QUOTA', 'MEMBERS'], ...rows]),
    'There is no account that you may see.',
  );
}

export async function jwksUrl(flags: AccountFlags): Promise<void> {
  using client = await connect(flags);
  const { name } = await client.getSigningAccount(await accountOf(client, flags));
  const url = `${await accountUrl(flags, name)}/jwks.json`;
  printResult(flags.json, { url }, printable(url));
}
