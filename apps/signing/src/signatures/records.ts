import type { SignatureRecord } from '@rootline/contracts/api';
import { PkiError } from '@rootline/errors';
import type { Attachment } from '@rootline/signatures';
import { type Queryable, type Transaction } from '@rootline/store';

export type Format = SignatureRecord['format'];

export type Summary = Omit<SignatureRecord, 'createdAt'> & { readonly createdAt: Date };

/** Those of one request. They must not leave the service without a proof of their logging. */
export interface StoredSignatures extends Summary {
  readonly serial: string | null;
  readonly signatures: readonly Uint8Array[];
  /** The data of its event, as JSON. */
  readonly event: string;
  readonly statement: Uint8Array | null;
}

export interface Search {
  readonly key?: string | undefined;
  readonly artifactDigest?: string | undefined;
  readonly cursor?: string | undefined;
}

type Row = Omit<StoredSignatures, 'signatures'> & { readonly joined: Uint8Array; readonly lengths: number[] };

const SUMMARY = `id, account, key, version, actor, format, cardinality(lengths) AS count, created_at AS "createdAt",
  artifact_name AS "artifactName", artifact_digest AS "artifactDigest"`;
const WHOLE = `SELECT ${SUMMARY}, serial, signatures AS joined, lengths, event, statement FROM signing.signatures`;

const INSERT = `
  INSERT INTO signing.signatures (
    id, account, idempotency_key, key, version, format, actor, serial, created_at,
    event, statement, artifact_name, artifact_digest, signatures, lengths
  ) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15)`;

function fromRow({ joined, lengths, ...rest }: Row): StoredSignatures {
  let end = 0;
  return { ...rest, signatures: lengths.map((length) => joined.subarray(end, (end += length))) };
}

export const cursorOf = ({ createdAt, id }: Pick<SignatureRecord, 'createdAt' | 'id'>): string =>
  `${Date.parse(createdAt)}.${id}`;

/** The `signatures` and `attachments` tables. */
export class SignatureRecords {
  readonly #database: Queryable;

  constructor(database: Queryable) {
    this.#database = database;
  }

  /** A used idempotency key is a unique violation. */
  async insert(
    transaction: Transaction,
    idempotencyKey: string,
    stored: StoredSignatures,
    attachments: readonly Attachment[],
  ): Promise<void> {
    const { id, account, key, version, format, actor, serial, createdAt, signatures } = stored;
    await transaction.query(INSERT, [
      ...[id, account, idempotencyKey, key, version, format, actor, serial, createdAt],
      ...[stored.event, stored.statement, stored.artifactName, stored.artifactDigest],
      ...[Buffer.concat(signatures), signatures.map(({ length }) => length)],
    ]);
    for (const [position, { kind, name, content }] of attachments.entries()) {
      await transaction.query(
        'INSERT INTO signing.attachments (signature_id, position, kind, name, content) VALUES ($1, $2, $3, $4, $5)',
        [id, position, kind, name, content],
      );
    }
  }

  async ofRequest(account: string, idempotencyKey: string): Promise<StoredSignatures | undefined> {
    const [found] = await this.#database.query<Row>(`${WHOLE} WHERE account = $1 AND idempotency_key = $2`, [
      account,
      idempotencyKey,
    ]);
    return found && fromRow(found);
  }

  async get(account: string, id: string): Promise<StoredSignatures> {
    const [found] = await this.#database.query<Row>(`${WHOLE} WHERE id = $2 AND account = $1`, [account, id]);
    if (!found)
      throw new PkiError('SIGNATURE_NOT_FOUND', `the account ${account} has no signature with this id`);
    return fromRow(found);
  }

  attachmentsOf(id: string): Promise<Attachment[]> {
    return this.#database.query(
      'SELECT kind, name, content FROM signing.attachments WHERE signature_id = $1 ORDER BY position',
      [id],
    );
  }

  search(account: string, { key, artifactDigest, cursor }: Search, limit: number): Promise<Summary[]> {
    const [, time, id] = /^(\d{1,14})\.([\da-f-]{36})$/.exec(cursor ?? '') ?? [];
    if (cursor !== undefined && time === undefined)
      throw new PkiError('REQUEST_INVALID', 'the cursor is not one that a list returned');
    return this.#database.query(
      `SELECT ${SUMMARY} FROM signing.signatures
       WHERE account = $1 AND ($2::text IS NULL OR key = $2) AND ($3::text IS NULL OR artifact_digest = $3)
         AND ($4::timestamptz IS NULL OR (created_at, id) < ($4, $5))
       ORDER BY created_at DESC, id DESC LIMIT $6`,
      [account, key, artifactDigest, time === undefined ? null : new Date(Number(time)), id, limit],
    );
  }
}
