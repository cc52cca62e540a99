import type { SignatureRecord } from '@rootline/contracts/api';
import { PkiError } from '@rootline/errors';
import type { Attachment } from '@rootline/signatures';
import { columnsOf, packed, type Queryable, type Transaction } from '@rootline/store';

export type Format = SignatureRecord['format'];

export type Summary = Omit<SignatureRecord, 'createdAt'> & { readonly createdAt: Date };

/** It must not leave the service without a proof of its logging. */
export interface StoredSignature extends Summary {
  readonly serial: string | null;
  readonly signature: Uint8Array;
  /** The data of its event, as JSON. */
  readonly event: string;
  readonly statement: Uint8Array | null;
}

export interface Search {
  readonly key?: string | undefined;
  readonly artifactDigest?: string | undefined;
  readonly cursor?: string | undefined;
}

const SUMMARY = `id, account, key, version, actor, format, created_at AS "createdAt",
  artifact_name AS "artifactName", artifact_digest AS "artifactDigest"`;
const WHOLE = `SELECT ${SUMMARY}, serial, signature, event, statement FROM signing.signatures`;

const INSERT = `
  INSERT INTO signing.signatures (
    account, idempotency_key, key, version, format, actor, serial, created_at, statement, artifact_name, artifact_digest,
    id, event, signature, position
  )
  SELECT $1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, id, event, substring($12::bytea FROM start + 1 FOR length), position
  FROM unnest($13::text[], $14::text[], $15::integer[], $16::integer[]) WITH ORDINALITY given (id, event, start, length, position)`;

export const cursorOf = ({ createdAt, id }: Pick<SignatureRecord, 'createdAt' | 'id'>): string =>
  `${Date.parse(createdAt)}.${id}`;

/** The `signatures` and `attachments` tables. */
export class SignatureRecords {
  readonly #database: Queryable;

  constructor(database: Queryable) {
    this.#database = database;
  }

  /** Those of one request, which differ only in id, event and signature. A used key is a unique violation. */
  async insert(
    transaction: Transaction,
    idempotencyKey: string,
    signatures: readonly StoredSignature[],
    attachments: readonly Attachment[],
  ): Promise<void> {
    const [first] = signatures as [StoredSignature];
    const {
      account,
      key,
      version,
      format,
      actor,
      serial,
      createdAt,
      statement,
      artifactName,
      artifactDigest,
    } = first;
    const { joined, starts, lengths } = packed(signatures.map(({ signature }) => signature));
    await transaction.query(INSERT, [
      ...[
        account,
        idempotencyKey,
        key,
        version,
        format,
        actor,
        serial,
        createdAt,
        statement,
        artifactName,
        artifactDigest,
      ],
      ...[joined, ...columnsOf(signatures, 'id', 'event'), starts, lengths],
    ]);
    for (const [position, { kind, name, content }] of attachments.entries()) {
      await transaction.query(
        'INSERT INTO signing.attachments (signature_id, position, kind, name, content) VALUES ($1, $2, $3, $4, $5)',
        [first.id, position, kind, name, content],
      );
    }
  }

  ofRequest(account: string, idempotencyKey: string): Promise<StoredSignature[]> {
    return this.#database.query(`${WHOLE} WHERE account = $1 AND idempotency_key = $2 ORDER BY position`, [
      account,
      idempotencyKey,
    ]);
  }

  async get(account: string, id: string): Promise<StoredSignature> {
    const [found] = await this.#database.query<StoredSignature>(`${WHOLE} WHERE id = $2 AND account = $1`, [
      account,
      id,
    ]);
    if (!found)
      throw new PkiError('SIGNATURE_NOT_FOUND', `the account ${account} has no signature with this id`);
    return found;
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
