import type { EventRecord } from '@rootline/events';
import type { ServiceContext } from '@rootline/host';
import type { Certificate as CertificateRow } from '../generated/client.ts';

/** Exactly one of `unsigned` and `der` is set. */
export type CertificateRecord = Omit<
  CertificateRow,
  'createdAt' | 'requestHash' | 'unsigned' | 'der' | 'logIndex'
> & {
  readonly logIndex: number | null;
  readonly requestHash: Uint8Array;
  readonly unsigned: Uint8Array | null;
  readonly der: Uint8Array | null;
};

export interface Reservation extends Omit<CertificateRecord, keyof typeof NOT_YET> {
  readonly kind: 'leaf' | 'ca' | 'internal';
  /** What it can be searched by. */
  readonly terms: readonly string[];
}

const NOT_YET = { der: null, logIndex: null, revokedAt: null, revocationReason: null };

const RESERVE = `
  WITH reserved AS (
    INSERT INTO ca.certificates (
      serial, issuer, kind, requester, idempotency_key, profile, owner, names, form, key_algorithm, alt_key_algorithm,
      not_before, not_after, crl_shard, request_hash, unsigned
    )
    VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16)
    ON CONFLICT (requester, idempotency_key) DO NOTHING RETURNING serial
  ), searchable AS (
    INSERT INTO ca.search_terms (term, not_after, serial) SELECT unnest($17::text[]), $13, serial FROM reserved
  )
  SELECT FROM reserved`;

// prettier-ignore
const RESERVED_VALUES = [
  'serial', 'issuer', 'kind', 'requester', 'idempotencyKey', 'profile', 'owner', 'names', 'form', 'keyAlgorithm',
  'altKeyAlgorithm', 'notBefore', 'notAfter', 'crlShard', 'requestHash', 'unsigned', 'terms',
] as const;

const SELECT = `
  SELECT serial, issuer, kind, requester, idempotency_key AS "idempotencyKey", request_hash AS "requestHash", profile, owner,
         names, form, key_algorithm AS "keyAlgorithm", alt_key_algorithm AS "altKeyAlgorithm", not_before AS "notBefore",
         not_after AS "notAfter", crl_shard AS "crlShard", unsigned, der, log_index AS "logIndex", revoked_at AS "revokedAt",
         revocation_reason AS "revocationReason"
  FROM ca.certificates`;

interface Signed {
  readonly serial: string;
  readonly der: Uint8Array;
  readonly event: EventRecord;
}

/** The `certificates` table. Each write is durable once it resolves, and may be repeated. */
export class CertificateRecords {
  readonly #context: Pick<ServiceContext, 'database' | 'outbox'>;

  constructor(context: Pick<ServiceContext, 'database' | 'outbox'>) {
    this.#context = context;
  }

  find(serial: string): Promise<CertificateRecord | null> {
    return this.#select('serial = $1', [serial]);
  }

  findByRequest(requester: string, idempotencyKey: string): Promise<CertificateRecord | null> {
    return this.#select('requester = $1 AND idempotency_key = $2', [requester, idempotencyKey]);
  }

  /** Resolves with the record that holds the idempotency key: this one, or an earlier one. */
  async reserve(reservation: Reservation): Promise<CertificateRecord> {
    const values = RESERVED_VALUES.map((name) => reservation[name]);
    const reserved = await this.#context.database.query(RESERVE, values, 'shared write');
    if (reserved.length > 0) return { ...reservation, ...NOT_YET };
    const earlier = await this.findByRequest(reservation.requester, reservation.idempotencyKey);
    if (!earlier) throw new Error('the record that holds an idempotency key is gone');
    return earlier;
  }

  /**
   * Stores the certificate with its event, and resolves with the bytes that stand. Signatures are
   * randomised, so of two concurrent attempts only the first one's ever leave the CA. None stand if the
   * reservation was revoked first, which keeps serials that are in no log off the CRLs.
   */
  async storeSigned({ serial, der, event }: Signed): Promise<Uint8Array | undefined> {
    const isStored = await this.#context.outbox.addWith(
      'UPDATE ca.certificates SET der = $2, unsigned = NULL WHERE serial = $1 AND der IS NULL AND revoked_at IS NULL',
      [serial, der],
      event,
    );
    return isStored ? der : ((await this.find(serial))?.der ?? undefined);
  }

  async markLogged({ serial, logIndex }: { serial: string; logIndex: bigint }): Promise<void> {
    await this.#context.database.query(
      'UPDATE ca.certificates SET log_index = $2 WHERE serial = $1 AND log_index IS NULL',
      [serial, logIndex],
      'shared write',
    );
  }

  async #select(condition: string, values: string[]): Promise<CertificateRecord | null> {
    const { database } = this.#context;
    const [row] = await database.query<CertificateRecord>(
      `${SELECT} WHERE ${condition}`,
      values,
      'shared read',
    );
    return row ?? null;
  }
}
