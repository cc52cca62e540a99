import type { ExternalKey } from '@rootline/client';
import { connect } from '../connection/connect.ts';
import type { ServerFlags } from '../connection/flags.ts';
import { allPages } from '../connection/pages.ts';
import { parseWholeNumber } from '../input/choices.ts';
import { formatPatterns, parsePatterns } from '../input/patterns.ts';
import { durationText } from '../input/times.ts';
import { assertFreeName } from '../key/key-file.ts';
import { fields, printMessage, printList, printResult, shortTime, table } from '../output.ts';
import { keepSecret } from '../secret-out.ts';

interface Flags extends ServerFlags {
  readonly owner: string;
  readonly allow: string[];
  readonly profile?: string[];
  readonly maxAccounts?: string;
  readonly lifetime?: string;
  readonly out?: string;
}

function formatKeys(keys: readonly ExternalKey[]): string {
  const rows = keys.map(({ id, owner, status, accounts, maxAccounts, expiresAt, profiles, names }) => [
    id,
    owner,
    status,
    `${accounts}/${maxAccounts}`,
    shortTime(expiresAt),
    profiles.join(','),
    formatPatterns(names),
  ]);
  return table([['ID', 'OWNER', 'STATUS', 'ACCOUNTS', 'EXPIRES', 'PROFILES', 'NAMES'], ...rows]);
}

export async function create(flags: Flags): Promise<void> {
  const { json, out, owner, profile: profiles = ['hybrid'] } = flags;
  const request = {
    owner,
    profiles,
    names: parsePatterns(flags.allow),
    maxAccounts: parseWholeNumber('--max-accounts', flags.maxAccounts ?? '1', 1, 1_000_000),
    lifetime: durationText('--lifetime', flags.lifetime),
  };
  if (out !== undefined) await assertFreeName(out);
  using client = await connect(flags);
  const { secret, ...created } = await client.createExternalKey(request);
  if (out === undefined) {
    if (!json)
      printMessage(`It binds accounts until ${shortTime(created.expiresAt)}. The secret is shown this once.`);
    printResult(json, { ...created, secret }, fields({ 'Key id': created.id, Secret: secret }));
    return;
  }
  await keepSecret(out, secret, () => client.revokeExternalKey(created.id));
  printResult(json, { ...created, file: out }, formatKeys([created]));
}

export async function list(flags: ServerFlags): Promise<void> {
  using client = await connect(flags);
  const items = await allPages(client.listExternalKeys);
  printList(flags.json, { items }, formatKeys(items), 'There is no external account key.');
}

export async function revoke(flags: ServerFlags, id: string): Promise<void> {
  using client = await connect(flags);
  const key = await client.revokeExternalKey(id);
  printResult(flags.json, key, formatKeys([key]));
}
