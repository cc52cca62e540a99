import { toHex, toPem, utf8 } from '@rootline/codec';
import type { Queryable } from '@rootline/store';
import { type Certificate, readCertificates } from '@rootline/x509';
import type { Order } from '../orders/order.ts';
import { certificateIdOf } from '../renewal/certificate-id.ts';
import type { RevocationReason } from './ports.ts';

export type Chain = readonly [leaf: Certificate, ...issuers: Certificate[]];

export interface Kept {
  /** As in RFC 9773. */
  readonly id: string;
  readonly chain: Chain;
  readonly isRevoked: boolean;
}

export const pemOf = ({ der }: Certificate): string => toPem('CERTIFICATE', der);

/** What the user's issuer has returned, once it is checked. */
export class Certificates {
  readonly #database: Queryable;

  constructor(database: Queryable) {
    this.#database = database;
  }

  /** The first for an order stands. Resolves with undefined if another order's certificate has this serial. */
  async keep({ id, accountId }: Order, [leaf, ...issuers]: Chain): Promise<Kept | undefined> {
    await this.#database.query(
      `INSERT INTO acme.certificates (id, order_id, account_id, serial, leaf, issuers, not_after)
       VALUES ($1, $2, $3, $4, $5, $6, $7) ON CONFLICT DO NOTHING`,
      [
        certificateIdOf(leaf),
        id,
        accountId,
        toHex(leaf.serial),
        pemOf(leaf),
        issuers.map(pemOf).join(''),
        leaf.notAfter,
      ],
    );
    return this.find('order_id', id);
  }

  async find(column: 'id' | 'order_id', value: string): Promise<Kept | undefined> {
    const [row] = await this.#database.query<Omit<Kept, 'chain'> & { pem: string }>(
      `SELECT id, leaf || issuers AS pem, revoked_at IS NOT NULL AS "isRevoked" FROM acme.certificates WHERE ${column} = $1`,
      [value],
    );
    return row && { ...row, chain: readCertificates(utf8(row.pem)) as unknown as Chain };
  }

  /** False if it was revoked already. */
  async markRevoked(id: string, reason: RevocationReason): Promise<boolean> {
    const rows = await this.#database.query(
      'UPDATE acme.certificates SET revoked_at = now(), reason = $2 WHERE id = $1 AND revoked_at IS NULL RETURNING id',
      [id, reason],
    );
    return rows.length > 0;
  }

  /** A day after they expire, like their orders. */
  async purge(): Promise<void> {
    await this.#database.query(`DELETE FROM acme.certificates WHERE not_after < now() - interval '1 day'`);
  }
}
