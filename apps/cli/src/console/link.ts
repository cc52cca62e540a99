import type { Input } from '@rootline/client';
import { connect } from '../connection/connect.ts';
import type { ServerFlags } from '../connection/flags.ts';
import { printable, printMessage, printResult, shortTime } from '../output.ts';

export async function link(flags: ServerFlags & Input<'createConsoleLink'>): Promise<void> {
  using client = await connect(flags);
  const created = await client.createConsoleLink({ user: flags.user, role: flags.role });
  const { url, user, role, expiresAt } = created;
  if (!flags.json)
    printMessage(`This link signs ${user} in as an ${role}. It works once, until ${shortTime(expiresAt)}.`);
  printResult(flags.json, created, printable(url));
}
