import { connect } from '../connection/connect.ts';
import type { ServerFlags } from '../connection/flags.ts';
import { formatDuration } from '../input/times.ts';
import { printResult, table } from '../output.ts';

export async function list(flags: ServerFlags): Promise<void> {
  using client = await connect(flags);
  const result = await client.listProfiles();
  const rows = result.items.map(({ name, hierarchy, lifetimeSeconds, usages, keyTypes, acme }) => [
    name,
    hierarchy,
    formatDuration(lifetimeSeconds),
    usages.join(','),
    keyTypes?.join(',') ?? 'any',
    acme,
  ]);
  printResult(
    flags.json,
    result,
    table([['NAME', 'HIERARCHY', 'LIFETIME', 'USAGES', 'KEY TYPES', 'ACME'], ...rows]),
  );
}
