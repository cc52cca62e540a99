import { misuse } from '../actions.ts';
import { connect } from '../connection/connect.ts';
import type { ServerFlags } from '../connection/flags.ts';
import { printable, printResult } from '../output.ts';

export async function freeze(flags: ServerFlags & { yes?: boolean }, tree: string): Promise<void> {
  if (!flags.yes)
    throw misuse(
      'a freeze is never undone, and every auditor then needs the new trust.json; confirm with --yes',
    );
  using client = await connect(flags);
  const frozen = await client.freezeTree(tree, {});
  const text = `${frozen.name} is frozen at size ${frozen.size}, and ${frozen.successor} follows it. Give auditors trust.json once it names that tree, which takes a few seconds.`;
  printResult(flags.json, frozen, printable(text));
}
