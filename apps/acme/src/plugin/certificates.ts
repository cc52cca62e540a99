import { toHex, toPem, utf8 } from '@rootline/codec';
import { keyFingerprints } from '@rootline/hybrid';
import type { Queryable } from '@rootline/store';
import { type Certificate, readCertificates } from '@rootline/x509';
import type { Order } from '../orders/order.ts';
import { certificateIdOf } from '../renewal/certificate-id.ts';
import type { RevocationReason } from './ports.ts';

export type Chain = readonly [leaf: Certificate, ...issuers: Certificate[]];

export interface Kept {
  /** As in RFC 9773. */
  readonly id: string;
  readonly orderId: string;
  readonly chain: Chain;
  readonly revokedAt: Date | null;
}

export const pemOf = ({ der }: Certificate): string => toPem('CERTIFICATE', der);

/** As other CAs write it: without the zero byte that keeps a DER INTEGER positive. */
export const serialOf = ({ serial }: Certificate): string => toHex(serial).replace(/^00(?=.)/, '');

/** What the user's issuer has returned, once it is checked. */
export class Certificates {
  readonly #database: Queryable;

  constructor(database: Queryable) {
    this.#database = database;
  }

  /** The first for an order stands. Resolves with undefined if another order's certificate has this serial. */
  async keep({ id, accountId }: Order, [leaf, ...issuers]: Chain): Promise<Kept | undefined> {
    await this.#database.query(
      // An order that failed while the issuer worked has been abandoned without its certificate, and must be again.
      // Any other is locked too, since it may be failing just now.
      `WITH late AS (
         UPDATE acme.orders SET retry_at = CASE status WHEN 'invalid' THEN now() + interval '2 s' ELSE retry_at END WHERE id = $2
       )
       INSERT INTO acme.certificates (id, order_id, account_id, serial, leaf, issuers, not_after, key_fingerprints)
       VALUES ($1, $2, $3, $4, $5, $6, $7, $8) ON CONFLICT DO NOTHING`,
      [
        certificateIdOf(leaf),
        id,
        accountId,
        serialOf(leaf),
        pemOf(leaf),
        issuers.map(pemOf).join(''),
        leaf.notAfter,
        [leaf.publicKey, leaf.altPublicKey].flatMap((key) => (key ? keyFingerprints(key) : [])),
      ],
    );
    return this.find('order_id', id);
  }

  async find(column: 'id' | 'order_id', value: string): Promise<Kept | undefined> {
    const [row] = await this.#database.query<Omit<Kept, 'chain'> & { pem: string }>(
      `SELECT id, order_id AS "orderId", leaf || issuers AS pem, revoked_at AS "revokedAt"
       FROM acme.certificates WHERE ${column} = $1`,
      [value],
    );
    return row && { ...row, chain: readCertificates(utf8(row.pem)) as unknown as Chain };
  }

  /** Whether another owner has one for its key, revoked or not. The accounts of one external key are one owner. */
  async isKeyShared(id: string): Promise<boolean> {
    const rows = await this.#database.query(
      `SELECT FROM acme.certificates own JOIN acme.accounts owner ON owner.id = own.account_id,
                   acme.certificates copy JOIN acme.accounts other ON other.id = copy.account_id
       WHERE own.id = $1 AND copy.key_fingerprints && own.key_fingerprints
         AND other.id <> owner.id AND (other.external_key_id = owner.external_key_id) IS NOT TRUE
       LIMIT 1`,
      [id],
    );
    return rows.length > 0;
  }

  /** False if it was revoked already. */
  async markRevoked(id: string, reason: RevocationReason): Promise<boolean> {
    const rows = await this.#database.query(
      'UPDATE acme.certificates SET revoked_at = now(), reason = $2 WHERE id = $1 AND revoked_at IS NULL RETURNING id',
      [id, reason],
    );
    return rows.length > 0;
  }

  /** Ends the tries to revoke the certificate of a failed order. */
  async leave(orderId: string): Promise<void> {
    await this.#database.query('UPDATE acme.certificates SET is_left = true WHERE order_id = $1', [orderId]);
  }

  /** A day after they expire, like their orders. */
  async purge(): Promise<void> {
    await this.#database.query(`DELETE FROM acme.certificates WHERE not_after < now() - interval '1 day'`);
  }
}
