import { misuse } from '../actions.ts';
import { connect } from '../connection/connect.ts';
import type { ServerFlags } from '../connection/flags.ts';
import { allPages } from '../connection/pages.ts';
import { count, printList, printResult, table } from '../output.ts';

export async function list(flags: ServerFlags): Promise<void> {
  using client = await connect(flags);
  const items = await allPages(client.listProfileMoves);
  const rows = items.map(({ owner, from, to }) => [owner, from, to]);
  printList(flags.json, { items }, table([['OWNER', 'ORDERS', 'GETS'], ...rows]), 'No owner is moved.');
}

export async function undo(
  flags: ServerFlags & { owner?: string; from?: string; to?: string },
): Promise<void> {
  const { owner, from, to } = flags;
  if ((owner ?? from ?? to) === undefined)
    throw misuse('say which moves are meant; give --owner, --from or --to');
  using client = await connect(flags);
  const result = await client.undoProfileMoves({ owner, from, to });
  printResult(flags.json, result, `Undid ${count(result.undone, 'move')}.`);
}
