import { randomBytes } from 'node:crypto';
import { toHex, utf8 } from '@rootline/codec';
import type { Ticket } from '@rootline/contracts/api';
import { sha256 } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { administrativeAct } from '@rootline/events';
import type { ServiceContext } from '@rootline/host';
import { isUniqueViolation, type Orm, type Queryable } from '@rootline/store';
import type { PrismaClient, Ticket as TicketRow } from '../generated/client.ts';
import { newId } from '../ids.ts';

export type { TicketRow };

export interface NewTicket {
  readonly kind: Ticket['kind'];
  readonly deviceId?: string | undefined;
  readonly secret?: string | undefined;
  readonly expiresAt: Date;
}

const hashOf = (secret: string): string => toHex(sha256(utf8(secret)));
const invalid = (flaw: string): PkiError => new PkiError('TICKET_INVALID', `the ticket ${flaw}`);

export function ticketStatus({ revokedAt, redeemedBy, expiresAt }: TicketRow, now: Date): Ticket['status'] {
  if (revokedAt) return 'revoked';
  if (redeemedBy !== null) return 'redeemed';
  return expiresAt <= now ? 'expired' : 'valid';
}

/** One-time invitations. Only a hash of each secret is stored. */
export class Tickets {
  readonly #context: ServiceContext;
  readonly #orm: Orm<PrismaClient>;

  constructor(context: ServiceContext, orm: Orm<PrismaClient>) {
    this.#context = context;
    this.#orm = orm;
  }

  async create(
    actor: string,
    { kind, deviceId, expiresAt, ...given }: NewTicket,
  ): Promise<TicketRow & { secret: string }> {
    const [id, secret] = [newId(), given.secret ?? `rlt_${randomBytes(24).toString('hex')}`];
    await this.#context.database
      .transaction(async (transaction) => {
        await transaction.query(
          'INSERT INTO enrollment.tickets (id, secret_hash, kind, device_id, created_by, expires_at) VALUES ($1, $2, $3, $4, $5, $6)',
          [id, hashOf(secret), kind, deviceId, actor, expiresAt],
        );
        await this.#context.outbox.add(transaction, [administrativeAct(actor, 'ticket.create', id)]);
      })
      .catch((error: unknown) => {
        throw isUniqueViolation(error)
          ? new PkiError('TICKET_EXISTS', 'another ticket has this secret')
          : error;
      });
    return { ...(await this.#get(id)), secret };
  }

  list(afterId: string, take: number): Promise<TicketRow[]> {
    return this.#orm((db) =>
      db.ticket.findMany({ where: { id: { gt: afterId } }, orderBy: { id: 'asc' }, take }),
    );
  }

  async revoke(actor: string, id: string): Promise<TicketRow> {
    await this.#context.database.transaction(async (transaction) => {
      const rows = await transaction.query(
        'UPDATE enrollment.tickets SET revoked_at = now() WHERE id = $1 AND revoked_at IS NULL RETURNING id',
        [id],
      );
      if (rows.length > 0)
        await this.#context.outbox.add(transaction, [administrativeAct(actor, 'ticket.revoke', id)]);
    });
    return this.#get(id);
  }

  /** Whoever redeemed it may use it again until it expires, since an answer can be lost. */
  async usable(kind: Ticket['kind'], secret: string, redeemer: string, now: Date): Promise<TicketRow> {
    const ticket = await this.#orm((db) => db.ticket.findUnique({ where: { secretHash: hashOf(secret) } }));
    if (!ticket) throw invalid('is not known');
    if (ticket.kind !== kind) throw invalid(`is of the kind ${ticket.kind}, and not ${kind}`);
    const status = ticketStatus(
      { ...ticket, redeemedBy: ticket.redeemedBy === redeemer ? null : ticket.redeemedBy },
      now,
    );
    if (status !== 'valid') throw invalid(status === 'redeemed' ? 'has been used' : `is ${status}`);
    return ticket;
  }

  /** Of concurrent redeemers one wins. */
  async redeem(transaction: Queryable, { id }: TicketRow, redeemer: string, deviceId: string): Promise<void> {
    const rows = await transaction.query(
      `UPDATE enrollment.tickets SET redeemed_by = $2, device_id = $3
       WHERE id = $1 AND revoked_at IS NULL AND coalesce(redeemed_by, $2) = $2 AND coalesce(device_id, $3) = $3 RETURNING id`,
      [id, redeemer, deviceId],
    );
    if (rows.length === 0) throw invalid('has been used');
  }

  /** For a redemption that gave nothing. The ticket stays tied to its device. */
  async giveBack({ id }: TicketRow, redeemedBy: string): Promise<void> {
    await this.#orm((db) => db.ticket.updateMany({ where: { id, redeemedBy }, data: { redeemedBy: null } }));
  }

  async #get(id: string): Promise<TicketRow> {
    const ticket = await this.#orm((db) => db.ticket.findUnique({ where: { id } }));
    if (!ticket) throw new PkiError('TICKET_NOT_FOUND', 'no ticket has this id');
    return ticket;
  }
}
