import { fromHex } from '@rootline/codec';
import { type ImportedJwk, importJwk, type PublicKey, sha256 } from '@rootline/crypto';
import { keyFingerprints } from '@rootline/hybrid';
import { Batcher } from '@rootline/platform';
import { isUniqueViolation, type Orm, type Queryable } from '@rootline/store';
import type { PrismaClient } from '../generated/client.ts';
import { newId } from '../ids.ts';
import type { Account, Binding } from './account.ts';

interface Row {
  readonly id: string;
  readonly thumbprint: string;
  readonly jwk: unknown;
  readonly contacts: string[];
  readonly status: string;
  readonly externalKeyId: string | null;
  readonly externalBinding: unknown;
}

const MAX_CACHED_KEYS = 2048;
const COLUMNS = `id, thumbprint, jwk, contacts, status, external_key_id AS "externalKeyId",
  external_binding AS "externalBinding"`;

/** The row is read on every request, so that a deactivation holds at once on every replica. */
export class Accounts {
  readonly #database: Queryable;
  readonly #orm: Orm<PrismaClient>;
  /** By account, oldest first. Importing a key costs more than checking a signature. */
  readonly #keys = new Map<string, ImportedJwk>();
  readonly #reads = new Batcher({ name: 'an account', run: (ids: string[]) => this.#readAll(ids) });

  constructor(database: Queryable, orm: Orm<PrismaClient>) {
    this.#database = database;
    this.#orm = orm;
  }

  /** The key that the account had when this process last read it. It may have been changed since. */
  lastKeyOf(id: string): ImportedJwk | undefined {
    return this.#keys.get(id);
  }

  async find(id: string): Promise<Account | undefined> {
    const row = await this.#reads.submit(id);
    return row && this.#toAccount(row);
  }

  async findByKey({ thumbprint }: ImportedJwk): Promise<Account | undefined> {
    const [row] = await this.#database.query<Row>(
      `SELECT ${COLUMNS} FROM acme.accounts WHERE thumbprint = $1`,
      [thumbprint],
      'shared read',
    );
    return row && this.#toAccount(row);
  }

  /** Deactivated accounts count too, and so does each half of a composite key. */
  async hasAnyKey(keys: readonly PublicKey[]): Promise<boolean> {
    const rows = await this.#database.query(
      'SELECT FROM acme.accounts WHERE spki_hash = ANY($1)',
      [keys.flatMap(keyFingerprints).map((hex) => fromHex(hex))],
      'shared read',
    );
    return rows.length > 0;
  }

  /** Resolves with undefined if the key or the id already has an account. */
  async create(
    key: ImportedJwk,
    contacts: readonly string[],
    { id, binding }: { id: string; binding?: Binding } = { id: newId() },
  ): Promise<Account | undefined> {
    const [row] = await this.#database.query<Row>(
      `INSERT INTO acme.accounts (id, thumbprint, jwk, spki_hash, contacts, status, external_key_id, external_binding)
       VALUES ($1, $2, $3, $4, $5, 'valid', $6, $7) ON CONFLICT DO NOTHING RETURNING ${COLUMNS}`,
      [id, key.thumbprint, key.jwk, sha256(key.publicKey.spki), contacts, binding?.keyId, binding?.jws],
      'shared write',
    );
    return row && this.#toAccount(row, key);
  }

  /** Of concurrent changes one wins, and the others find the account `stale`. */
  async changeKey({ id, key: old }: Account, key: ImportedJwk): Promise<Account | 'taken' | 'stale'> {
    if (key.thumbprint === old.thumbprint) return 'taken';
    try {
      const [row] = await this.#database.query<Row>(
        `UPDATE acme.accounts SET thumbprint = $3, jwk = $4, spki_hash = $5
         WHERE id = $1 AND thumbprint = $2 AND status = 'valid' RETURNING ${COLUMNS}`,
        [id, old.thumbprint, key.thumbprint, key.jwk, sha256(key.publicKey.spki)],
      );
      return row ? this.#toAccount(row, key) : 'stale';
    } catch (error) {
      if (isUniqueViolation(error)) return 'taken';
      throw error;
    }
  }

  async update(id: string, data: { contacts?: string[]; status?: 'deactivated' }): Promise<Account> {
    return this.#toAccount(await this.#orm((db) => db.account.update({ where: { id }, data })));
  }

  async #readAll(ids: string[]): Promise<(Row | undefined)[]> {
    const rows = await this.#database.query<Row>(
      `SELECT ${COLUMNS} FROM acme.accounts WHERE id = ANY($1)`,
      [ids],
      'shared read',
    );
    const byId = new Map(rows.map((row) => [row.id, row]));
    return ids.map((id) => byId.get(id));
  }

  #toAccount(row: Row, known?: ImportedJwk): Account {
    const { id, thumbprint, jwk, contacts, status, externalKeyId, externalBinding } = row;
    const last = this.#keys.get(id);
    const key = last?.thumbprint === thumbprint ? last : (known ?? importJwk(jwk));
    this.#keys.set(id, key);
    if (this.#keys.size > MAX_CACHED_KEYS) this.#keys.delete(this.#keys.keys().next().value as string);
    const binding = externalKeyId === null ? null : { keyId: externalKeyId, jws: externalBinding as object };
    return { id, key, contacts, status: status as Account['status'], binding };
  }
}
