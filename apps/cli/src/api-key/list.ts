import type { ApiKey } from '@rootline/client';
import { connect } from '../connection/connect.ts';
import type { ServerFlags } from '../connection/flags.ts';
import { allPages } from '../connection/pages.ts';
import { formatPatterns } from '../input/patterns.ts';
import { printResult, shortTime, table } from '../output.ts';

export function formatKeys(keys: readonly ApiKey[]): string {
  const rows = keys.map(({ id, role, owner, status, expiresAt, profiles, names }) => [
    id,
    role,
    owner,
    status,
    shortTime(expiresAt),
    profiles?.join(',') ?? '-',
    formatPatterns(names),
  ]);
  return table([['ID', 'ROLE', 'OWNER', 'STATUS', 'EXPIRES', 'PROFILES', 'NAMES'], ...rows]);
}

export async function list(flags: ServerFlags): Promise<void> {
  using client = await connect(flags);
  const items = await allPages(client.listApiKeys);
  printResult(flags.json, { items }, formatKeys(items));
}

export async function revoke(flags: ServerFlags, id: string): Promise<void> {
  using client = await connect(flags);
  const key = await client.revokeApiKey(id);
  printResult(flags.json, key, formatKeys([key]));
}
