import type { Ticket } from '@rootline/client';
import { connect } from '../connection/connect.ts';
import type { ServerFlags } from '../connection/flags.ts';
import { allPages } from '../connection/pages.ts';
import { durationText } from '../input/times.ts';
import { assertFreeName } from '../key/key-file.ts';
import { printMessage, printResult, shortTime, table } from '../output.ts';
import { keepSecret } from '../secret-out.ts';
import { idOf } from './inventory.ts';

interface Flags extends ServerFlags {
  readonly kind: Ticket['kind'];
  readonly device?: string;
  readonly lifetime?: string;
  readonly out?: string;
}

function formatTickets(tickets: readonly Ticket[]): string {
  const rows = tickets.map(({ id, kind, status, expiresAt, deviceId }) => [
    id,
    kind,
    status,
    shortTime(expiresAt),
    deviceId ?? '',
  ]);
  return table([['ID', 'KIND', 'STATUS', 'EXPIRES', 'DEVICE'], ...rows]);
}

export async function create(flags: Flags): Promise<void> {
  const { json, out, kind, device } = flags;
  const lifetime = durationText('--lifetime', flags.lifetime);
  if (out !== undefined) await assertFreeName(out);
  using client = await connect(flags);
  const deviceId = device === undefined ? undefined : await idOf(client, device);
  const { secret, ...ticket } = await client.createTicket({ kind, deviceId, lifetime });
  if (out === undefined) {
    if (!json)
      printMessage(
        `The ticket ${ticket.id} works once, until ${shortTime(ticket.expiresAt)}. It is shown this once.`,
      );
    printResult(json, { ...ticket, secret }, secret);
    return;
  }
  await keepSecret(out, secret, () => client.revokeTicket(ticket.id));
  printResult(json, { ...ticket, file: out }, formatTickets([ticket]));
}

export async function list(flags: ServerFlags): Promise<void> {
  using client = await connect(flags);
  const items = await allPages(client.listTickets);
  printResult(flags.json, { items }, formatTickets(items));
}

export async function revoke(flags: ServerFlags, id: string): Promise<void> {
  using client = await connect(flags);
  const ticket = await client.revokeTicket(id);
  printResult(flags.json, ticket, formatTickets([ticket]));
}
