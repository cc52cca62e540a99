import { PkiError } from '@rootline/errors';
import { columnsOf, isUniqueViolation, type Queryable } from '@rootline/store';
import { TILE_WIDTH, type TileId } from '@rootline/tlog';
import type { EntryPlace, Round, StoredHead, TreeStorage } from './storage.ts';

const LEASE = `interval '3 s'`;

const tileQuery = (column: string, table: string, order: string, condition = ''): string =>
  `SELECT string_agg(${column}, '' ORDER BY ${order}) AS tile FROM transparency_log.${table}
   WHERE tree = $1 AND ${order} >= $2 AND ${order} < $2 + $3::integer ${condition} HAVING count(*) = $3`;

const DATA_TILE = tileQuery('record', 'entries', 'index');
const LEAF_TILE = tileQuery('leaf_hash', 'entries', 'index');
const UPPER_TILE = tileQuery('hash', 'tile_hashes', 'position', 'AND level = $4');

// One statement, so that a writer that is paused or cut off holds no lock.
const COMMIT = `
  WITH head AS (
    UPDATE transparency_log.trees SET size = $4, timestamp = $5, checkpoint = $6, lease_until = now() + ${LEASE}
    WHERE name = $1 AND writer_epoch = $2 AND timestamp = $3
    RETURNING name
  ), entries AS (
    INSERT INTO transparency_log.entries (tree, index, timestamp, duplicate_key, leaf_hash, record)
    SELECT * FROM head, unnest($7::bigint[], $8::bigint[], $9::bytea[], $10::bytea[], $11::bytea[])
  ), hashes AS (
    INSERT INTO transparency_log.tile_hashes (tree, level, position, hash)
    SELECT * FROM head, unnest($12::integer[], $13::bigint[], $14::bytea[])
  )
  SELECT name FROM head`;

export class PostgresTreeStorage implements TreeStorage {
  readonly #database: Queryable;
  readonly #tree: string;

  constructor(database: Queryable, tree: string) {
    this.#database = database;
    this.#tree = tree;
  }

  async head(): Promise<StoredHead> {
    const [head] = await this.#database.query<StoredHead>(
      'SELECT size, timestamp, checkpoint FROM transparency_log.trees WHERE name = $1',
      [this.#tree],
    );
    if (!head) throw new PkiError('LOG_STORAGE_DAMAGED', `the ${this.#tree} tree is gone from the database`);
    return head;
  }

  async tile({ level, index, width }: TileId): Promise<Uint8Array | undefined> {
    const range = [this.#tree, index * TILE_WIDTH, width];
    const [row] = await (typeof level === 'number' && level > 0
      ? this.#database.query<{ tile: Uint8Array }>(UPPER_TILE, [...range, level])
      : this.#database.query<{ tile: Uint8Array }>(level === 0 ? LEAF_TILE : DATA_TILE, range));
    return row?.tile;
  }

  async find(duplicateKeys: readonly Uint8Array[]): Promise<(EntryPlace | undefined)[]> {
    const rows = await this.#database.query<EntryPlace | { index: null }>(
      // The LIMIT keeps this one index lookup per key.
      `SELECT entry.* FROM unnest($2::bytea[]) WITH ORDINALITY wanted (key, position)
       LEFT JOIN LATERAL (
         SELECT index, timestamp FROM transparency_log.entries WHERE tree = $1 AND duplicate_key = wanted.key LIMIT 1
       ) entry ON true
       ORDER BY wanted.position`,
      [this.#tree, duplicateKeys],
    );
    return rows.map((row) => (row.index === null ? undefined : row));
  }

  async takeOver(writer: string): Promise<(StoredHead & { epoch: number }) | undefined> {
    const [head] = await this.#database.query<StoredHead & { epoch: number }>(
      // A lease that ends too far off was written before the database's clock was set back.
      `UPDATE transparency_log.trees SET writer = $2, writer_epoch = writer_epoch + 1, lease_until = now() + ${LEASE}
       WHERE name = $1 AND (writer IS NULL OR writer = $2 OR lease_until NOT BETWEEN now() AND now() + 10 * ${LEASE})
       RETURNING size, timestamp, checkpoint, writer_epoch AS epoch`,
      [this.#tree, writer],
    );
    return head;
  }

  async commit({ epoch, previous, next, entries, tileHashes }: Round): Promise<'stored' | 'conflict'> {
    const rows = await this.#database
      .query(COMMIT, [
        ...[this.#tree, epoch, previous.timestamp],
        ...[next.size, next.timestamp, next.checkpoint],
        ...columnsOf(entries, 'index', 'timestamp', 'duplicateKey', 'leafHash', 'record'),
        ...columnsOf(tileHashes, 'level', 'position', 'hash'),
      ])
      .catch((cause: unknown) => {
        if (!isUniqueViolation(cause)) throw cause;
        throw new PkiError(
          'LOG_STORAGE_DAMAGED',
          `The ${this.#tree} tree has rows past its checkpoint; repair the database.`,
          { cause },
        );
      });
    return rows.length > 0 ? 'stored' : 'conflict';
  }

  async release(writer: string): Promise<void> {
    await this.#database.query(
      'UPDATE transparency_log.trees SET writer = NULL WHERE name = $1 AND writer = $2',
      [this.#tree, writer],
    );
  }
}
