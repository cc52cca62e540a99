import { columnsOf, type Queryable, type Sharing } from '@rootline/store';
import { isId, newId } from '../ids.ts';
import type { Problem } from '../problems.ts';
import type { Order, OrderAuthorization } from './order.ts';

/** Its authorizations are reused if they are `valid`, and otherwise stored with it. */
export type NewOrder = Pick<
  Order,
  'accountId' | 'profile' | 'authorizations' | 'expiresAt' | 'notBefore' | 'notAfter' | 'replaces' | 'account'
>;

export interface Issued {
  readonly serial: string;
  readonly certificateId: string;
  readonly notAfter: Date;
}

type Row = Omit<Order, 'authorizations'> & {
  readonly authorizations: (Omit<OrderAuthorization, 'expiresAt'> & { expiresAt: string })[];
};

const COLUMNS = `
  orders.id, account_id AS "accountId", profile, identifiers, authorization_ids AS "authorizationIds", status,
  expires_at AS "expiresAt", not_before AS "notBefore", not_after AS "notAfter", replaces, replaced_by AS "replacedBy",
  csr, serial, error,
  (SELECT status = 'valid' FROM acme.accounts WHERE id = orders.account_id) AS "isAccountActive",
  (SELECT json_build_object('id', id, 'externalKeyId', coalesce(external_key_id, ''), 'keyFingerprint', encode(spki_hash, 'hex'))
   FROM acme.accounts WHERE id = orders.account_id) AS account,
  array(SELECT (
    SELECT json_build_object(
      'id', id, 'status', status, 'expiresAt', expires_at, 'challengeType', challenge_type, 'error', error,
      'identifier', json_build_object('type', identifier_type, 'value', identifier_value)
    ) FROM acme.authorizations WHERE id = wanted
  ) FROM unnest(authorization_ids) wanted) AS authorizations`;

const CREATE = `
  WITH replaced AS (
    UPDATE acme.orders SET replaced_by = $1 WHERE id = $10 AND replaced_by IS NOT DISTINCT FROM $11 RETURNING id
  ), placed AS (
    INSERT INTO acme.orders (
      id, account_id, profile, identifiers, authorization_ids, status, expires_at, needed_until, not_before, not_after, replaces
    )
    SELECT $1, $2, $3, $4, $5, 'pending', $6, $6, $7, $8, $9 WHERE $10 IS NULL OR EXISTS (SELECT FROM replaced)
    RETURNING id
  ), authorizations AS (
    INSERT INTO acme.authorizations (id, identifier_type, identifier_value, token, account_id, status, expires_at)
    SELECT fresh.*, $2, 'pending', $6 FROM placed, unnest($12::text[], $13::text[], $14::text[], $15::text[]) fresh
  )
  SELECT id FROM placed`;

const RETRY_AT = `now() + interval '2 s'`;

function toOrder(row: Row): Order {
  const found = row.authorizations.filter(Boolean);
  return { ...row, authorizations: found.map((one) => ({ ...one, expiresAt: new Date(one.expiresAt) })) };
}

export class Orders {
  readonly #database: Queryable;

  constructor(database: Queryable) {
    this.#database = database;
  }

  /** Resolves with undefined, and stores nothing, if another order has replaced `predecessor` since it was read. */
  async create(given: NewOrder, predecessor?: Order): Promise<Order | undefined> {
    const { accountId, profile, authorizations, expiresAt, notBefore, notAfter, replaces } = given;
    const id = newId();
    const identifiers = authorizations.map(({ identifier }) => identifier);
    const authorizationIds = authorizations.map((authorization) => authorization.id);
    const fresh = authorizations
      .filter(({ status }) => status === 'pending')
      .map((one) => ({ id: one.id, ...one.identifier, token: newId() }));
    const placed = await this.#database.query(
      CREATE,
      [
        ...[
          id,
          accountId,
          profile,
          JSON.stringify(identifiers),
          authorizationIds,
          expiresAt,
          notBefore,
          notAfter,
        ],
        ...[replaces, predecessor?.id, predecessor?.replacedBy],
        ...columnsOf(fresh, 'id', 'type', 'value', 'token'),
      ],
      'shared write',
    );
    if (placed.length === 0) return undefined;
    const unstarted = { status: 'pending', replacedBy: null, csr: null, serial: null, error: null } as const;
    return { ...given, ...unstarted, id, identifiers, authorizationIds, isAccountActive: true };
  }

  async find(id: string): Promise<Order | undefined> {
    return isId(id) ? (await this.#select('id = $1', [id], 'shared read'))[0] : undefined;
  }

  /** The order that gave an account this certificate. */
  async findByCertificate(accountId: string, certificateId: string): Promise<Order | undefined> {
    const [order] = await this.#select('certificate_id = $1', [certificateId]);
    return order?.accountId === accountId ? order : undefined;
  }

  list(accountId: string, afterId: string, limit: number): Promise<Order[]> {
    return this.#select('account_id = $1 AND id > $2 ORDER BY id LIMIT $3', [accountId, afterId, limit]);
  }

  /** Binds the order to one CSR. Of concurrent calls the first wins, and all get the order as it then is. */
  async beginProcessing(id: string, csr: Uint8Array): Promise<Order> {
    return this.#change(
      `status = 'processing', csr = $2, retry_at = ${RETRY_AT} WHERE id = $1 AND status = 'pending'`,
      [id, csr],
    );
  }

  /** Frees the order for another CSR, after the CA has refused this one's key. */
  async reopen({ id, csr }: Order): Promise<Order> {
    return this.#change(
      `status = 'pending', csr = NULL, retry_at = NULL WHERE id = $1 AND status = 'processing' AND csr = $2`,
      [id, csr],
    );
  }

  /** The first outcome for the order's present CSR stands. */
  async conclude({ id, csr }: Order, outcome: Issued | { error: Problem }): Promise<Order> {
    return this.#change(
      `status = $3, serial = $4, certificate_id = $5, needed_until = greatest(needed_until, $6), error = $7,
       retry_at = CASE WHEN $3 = 'invalid' THEN retry_at END
       WHERE id = $1 AND status = 'processing' AND csr = $2`,
      'error' in outcome
        ? [id, csr, 'invalid', null, null, null, outcome.error]
        : [id, csr, 'valid', outcome.serial, outcome.certificateId, outcome.notAfter, null],
    );
  }

  /** The CA has been told that the order failed. */
  async markAbandoned(id: string): Promise<void> {
    await this.#database.query(
      `UPDATE acme.orders SET retry_at = NULL WHERE id = $1 AND status = 'invalid'`,
      [id],
    );
  }

  /** Orders whose finalization or abandonment was cut short. They are offered again shortly until that is done. */
  async claimUnfinished(limit: number): Promise<Order[]> {
    const rows = await this.#database.query<Row>(
      `UPDATE acme.orders SET retry_at = ${RETRY_AT} WHERE id = ANY (array(
         SELECT id FROM acme.orders WHERE retry_at <= now()
         ORDER BY retry_at LIMIT $1 FOR UPDATE SKIP LOCKED
       )) RETURNING ${COLUMNS}`,
      [limit],
    );
    return rows.map(toOrder);
  }

  async #select(condition: string, values: unknown[], sharing?: Sharing): Promise<Order[]> {
    const rows = await this.#database.query<Row>(
      `SELECT ${COLUMNS} FROM acme.orders WHERE ${condition}`,
      values,
      sharing,
    );
    return rows.map(toOrder);
  }

  async #change(assignment: string, values: [id: string, ...unknown[]]): Promise<Order> {
    const [row] = await this.#database.query<Row>(
      `UPDATE acme.orders SET ${assignment} RETURNING ${COLUMNS}`,
      values,
      'shared write',
    );
    const order = row ? toOrder(row) : await this.find(values[0]);
    if (!order) throw new Error('an order disappeared while it was being finalized');
    return order;
  }
}
