import type { Ticket } from '@rootline/contracts/api';
import { PkiError } from '@rootline/errors';
import { type ApiCaller, type Operations, pageOf } from '@rootline/host/api';
import { blocked } from '../devices/device.ts';
import type { Registrar } from '../registrar.ts';
import { type TicketRow, ticketStatus } from '../tickets/tickets.ts';

const MAX_LIFETIME_MS = 365 * 86_400_000;

function viewOf(row: TicketRow, now: Date): Ticket {
  const { id, deviceId, createdBy } = row;
  return {
    ...{ id, deviceId, createdBy, kind: row.kind as Ticket['kind'], status: ticketStatus(row, now) },
    ...{ createdAt: row.createdAt.toISOString(), expiresAt: row.expiresAt.toISOString() },
  };
}

export function ticketOperations({
  context,
  tickets,
  devices,
}: Registrar): Operations<'createTicket' | 'listTickets' | 'revokeTicket', ApiCaller> {
  return {
    async createTicket({ principal, input: { lifetime, ...wish }, now }) {
      if (lifetime > MAX_LIFETIME_MS) throw new PkiError('REQUEST_INVALID', 'lifetime: must be at most 1y');
      if (wish.kind === 'apple' && context.config.deviceAppleMode !== 'ticket')
        throw new PkiError(
          'REQUEST_INVALID',
          'no Apple device could redeem it unless ROOTLINE_DEVICE_APPLE_MODE is ticket',
        );
      const device = wish.deviceId === undefined ? undefined : await devices.get(wish.deviceId);
      if (device?.state === 'blocked') throw blocked(device);
      const { secret, ...row } = await tickets.create(principal.actor, {
        ...wish,
        expiresAt: new Date(now.getTime() + lifetime),
      });
      return { ...viewOf(row, now), secret };
    },

    async listTickets({ input: { cursor = '', limit }, now }) {
      return pageOf(
        (await tickets.list(cursor, limit + 1)).map((row) => viewOf(row, now)),
        limit,
        ({ id }) => id,
      );
    },

    revokeTicket: async ({ principal, id, now }) => viewOf(await tickets.revoke(principal.actor, id), now),
  };
}
