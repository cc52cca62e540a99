import type { EventRecord } from '@rootline/events';
import type { ServiceContext } from '@rootline/host';
import { Batcher } from '@rootline/platform';
import { columnsOf, type Orm } from '@rootline/store';
import type { Certificate as CertificateRow, PrismaClient } from '../generated/client.ts';

/** Exactly one of `unsigned` and `der` is set. */
export type CertificateRecord = Omit<CertificateRow, 'createdAt' | 'requestHash' | 'unsigned' | 'der'> & {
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
  WITH given AS (
    SELECT * FROM ROWS FROM (
      json_to_recordset($1) AS (
        serial text, issuer text, kind text, requester text, "idempotencyKey" text, profile text, owner text, names text[],
        form text, "keyAlgorithm" text, "altKeyAlgorithm" text, "notBefore" timestamptz, "notAfter" timestamptz,
        "crlShard" integer, terms text[]
      ),
      unnest($2::bytea[]), unnest($3::bytea[])
    ) AS given (
      serial, issuer, kind, requester, idempotency_key, profile, owner, names, form, key_algorithm, alt_key_algorithm,
      not_before, not_after, crl_shard, terms, request_hash, unsigned
    )
  ), reserved AS (
    INSERT INTO ca.certificates (
      serial, issuer, kind, requester, idempotency_key, profile, owner, names, form, key_algorithm, alt_key_algorithm,
      not_before, not_after, crl_shard, request_hash, unsigned
    )
    SELECT serial, issuer, kind, requester, idempotency_key, profile, owner, names, form, key_algorithm, alt_key_algorithm,
           not_before, not_after, crl_shard, request_hash, unsigned
    FROM given ON CONFLICT (requester, idempotency_key) DO NOTHING RETURNING serial
  ), searchable AS (
    INSERT INTO ca.search_terms (term, not_after, serial)
    SELECT unnest(terms), not_after, serial FROM given JOIN reserved USING (serial)
  )
  SELECT serial FROM reserved`;

interface Signed {
  readonly serial: string;
  readonly der: Uint8Array;
  readonly event: EventRecord;
}

interface Logged {
  readonly serial: string;
  readonly logIndex: bigint;
}

/** Replicas that take their row locks in one order do not deadlock. */
function inLockOrder<Row>(rows: Iterable<Row>, keyOf: (row: Row) => string): Row[] {
  return [...rows].sort((a, b) => Number(keyOf(a) > keyOf(b)) - Number(keyOf(a) < keyOf(b)));
}

/** The `certificates` table. Each write is durable once it resolves, and may be repeated. */
export class CertificateRecords {
  readonly #context: Pick<ServiceContext, 'database' | 'outbox'>;
  readonly #orm: Orm<PrismaClient>;
  readonly #reservations = new Batcher({
    name: 'a serial',
    run: (batch: Reservation[]) => this.#reserve(batch),
  });
  readonly #signed = new Batcher({
    name: 'the CA database',
    run: (batch: Signed[]) => this.#storeSigned(batch),
  });
  readonly #logged = new Batcher({
    name: 'the CA database',
    run: (batch: Logged[]) => this.#markLogged(batch),
  });

  constructor(context: Pick<ServiceContext, 'database' | 'outbox'>, orm: Orm<PrismaClient>) {
    this.#context = context;
    this.#orm = orm;
  }

  async find(serial: string): Promise<CertificateRecord | null> {
    return this.#orm((db) => db.certificate.findUnique({ where: { serial } }));
  }

  async findByRequest(requester: string, idempotencyKey: string): Promise<CertificateRecord | null> {
    const where = { requester_idempotencyKey: { requester, idempotencyKey } };
    return this.#orm((db) => db.certificate.findUnique({ where }));
  }

  /** Resolves with the record that holds the idempotency key: this one, or an earlier one. */
  async reserve(reservation: Reservation): Promise<CertificateRecord> {
    if (await this.#reservations.submit(reservation)) return { ...reservation, ...NOT_YET };
    const earlier = await this.findByRequest(reservation.requester, reservation.idempotencyKey);
    if (!earlier) throw new Error('the record that holds an idempotency key is gone');
    return earlier;
  }

  /**
   * Stores the certificate with its event, and resolves with the bytes that stand. Signatures are
   * randomised, so of two concurrent attempts only the first one's ever leave the CA. None stand if the
   * reservation was revoked first, which keeps serials that are in no log off the CRLs.
   */
  async storeSigned(signed: Signed): Promise<Uint8Array | undefined> {
    if (await this.#signed.submit(signed)) return signed.der;
    return (await this.find(signed.serial))?.der ?? undefined;
  }

  async markLogged(logged: Logged): Promise<void> {
    await this.#logged.submit(logged);
  }

  async #reserve(batch: Reservation[]): Promise<boolean[]> {
    const ordered = inLockOrder(batch, ({ requester, idempotencyKey }) => `${requester} ${idempotencyKey}`);
    const texts = ordered.map((reservation) => ({
      ...reservation,
      requestHash: undefined,
      unsigned: undefined,
    }));
    const rows = await this.#context.database.query<{ serial: string }>(RESERVE, [
      JSON.stringify(texts),
      ...columnsOf(ordered, 'requestHash', 'unsigned'),
    ]);
    const reserved = new Set(rows.map(({ serial }) => serial));
    return batch.map(({ serial }) => reserved.has(serial));
  }

  async #storeSigned(batch: Signed[]): Promise<boolean[]> {
    const candidates = new Map(batch.map((signed) => [signed.serial, signed]));
    const stored = await this.#context.database.transaction(async (transaction) => {
      const rows = await transaction.query<{ serial: string }>(
        `UPDATE ca.certificates SET der = signed.der, unsigned = NULL
         FROM unnest($1::text[], $2::bytea[]) signed (serial, der)
         WHERE certificates.serial = signed.serial AND certificates.der IS NULL AND revoked_at IS NULL
         RETURNING signed.serial`,
        columnsOf(
          inLockOrder(candidates.values(), ({ serial }) => serial),
          'serial',
          'der',
        ),
      );
      const winners = rows.flatMap(({ serial }) => candidates.get(serial) ?? []);
      await this.#context.outbox.add(
        transaction,
        winners.map(({ event }) => event),
      );
      return new Set(winners);
    });
    return batch.map((signed) => stored.has(signed));
  }

  async #markLogged(batch: Logged[]): Promise<undefined[]> {
    await this.#context.database.query(
      `UPDATE ca.certificates SET log_index = logged.index FROM unnest($1::text[], $2::bigint[]) logged (serial, index)
         WHERE certificates.serial = logged.serial AND log_index IS NULL`,
      columnsOf(
        inLockOrder(batch, ({ serial }) => serial),
        'serial',
        'logIndex',
      ),
    );
    return batch.map(() => undefined);
  }
}
