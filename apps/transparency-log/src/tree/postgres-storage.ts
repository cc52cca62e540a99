import { PkiError } from '@rootline/errors';
import { columnsOf, isUniqueViolation, packed, type Queryable } from '@rootline/store';
import { type EntryPlace, TILE_WIDTH, type TileId } from '@rootline/tlog';
import type { Round, StoredHead, TreeStorage } from './storage.ts';

const LEASE = `interval '3 s'`;

const tileQuery = (column: string, table: string, order: string, condition = ''): string =>
  `SELECT string_agg(${column}, '' ORDER BY ${order}) AS tile FROM transparency_log.${table}
   WHERE tree = $1 AND ${order} >= $2 AND ${order} < $2 + $3::integer ${condition} HAVING count(*) = $3`;

const RECORDS = tileQuery('record', 'entries', 'index');
const LEAF_TILE = tileQuery('leaf_hash', 'entries', 'index');
const UPPER_TILE = tileQuery('hash', 'tile_hashes', 'position', 'AND level = $4');

// One statement, so that a writer that is paused or cut off holds no lock.
const COMMIT = `
  WITH head AS (
    UPDATE transparency_log.trees SET size = $7, timestamp = $8, checkpoint = $9, lease_until = now() + ${LEASE}
    WHERE name = $1 AND writer_epoch = $2 AND (size, timestamp, checkpoint) = ($3, $4, $5)
      AND $6 IS NOT DISTINCT FROM (SELECT leaf_hash FROM transparency_log.entries WHERE tree = $1 AND index = $3::bigint - 1)
    RETURNING name
  ), entries AS (
    INSERT INTO transparency_log.entries (tree, index, timestamp, duplicate_key, leaf_hash, record)
    SELECT name, index, timestamp, duplicate_key, leaf_hash, substring($10::bytea FROM start + 1 FOR length)
    FROM head, unnest($11::bigint[], $12::bigint[], $13::bytea[], $14::bytea[], $15::integer[], $16::integer[])
      AS given (index, timestamp, duplicate_key, leaf_hash, start, length)
  ), hashes AS (
    INSERT INTO transparency_log.tile_hashes (tree, level, position, hash)
    SELECT * FROM head, unnest($17::integer[], $18::bigint[], $19::bytea[])
  )
  SELECT name FROM head`;

export class PostgresTreeStorage implements TreeStorage {
  readonly #database: Queryable;
  readonly #tree: string;

  constructor(database: Queryable, tree: string) {
    this.#database = database;
    this.#tree = tree;
  }

  async head(): Promise<StoredHead & { isFrozen: boolean }> {
    const [head] = await this.#database.query<StoredHead & { isFrozen: boolean }>(
      `SELECT size, timestamp, checkpoint, frozen_at IS NOT NULL AS "isFrozen" FROM transparency_log.trees WHERE name = $1`,
      [this.#tree],
    );
    if (!head) throw new PkiError('LOG_STORAGE_DAMAGED', `the ${this.#tree} tree is gone from the database`);
    return head;
  }

  tile({ level, index, width }: TileId): Promise<Uint8Array | undefined> {
    const start = index * TILE_WIDTH;
    if (typeof level === 'string') return this.records(start, width);
    return level === 0 ? this.#run(LEAF_TILE, [start, width]) : this.#run(UPPER_TILE, [start, width, level]);
  }

  records(start: number, count: number): Promise<Uint8Array | undefined> {
    return this.#run(RECORDS, [start, count]);
  }

  async indexOfLeaf(leafHash: Uint8Array): Promise<number | undefined> {
    const [row] = await this.#database.query<{ index: number }>(
      // Before the table has statistics, a plain test of the tree makes the planner walk all of it.
      `SELECT index FROM transparency_log.entries WHERE leaf_hash = $2 AND tree || '' = $1`,
      [this.#tree, leafHash],
    );
    return row?.index;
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
       WHERE name = $1 AND frozen_at IS NULL
         AND (writer IS NULL OR writer = $2 OR lease_until NOT BETWEEN now() AND now() + 10 * ${LEASE})
       RETURNING size, timestamp, checkpoint, writer_epoch AS epoch`,
      [this.#tree, writer],
    );
    return head;
  }

  async commit(round: Round): Promise<'stored' | 'conflict'> {
    const { epoch, previous, previousLeafHash, next, entries, tileHashes } = round;
    const { joined, starts, lengths } = packed(entries.map(({ record }) => record));
    const rows = await this.#database
      .query(COMMIT, [
        ...[this.#tree, epoch, previous.size, previous.timestamp, previous.checkpoint, previousLeafHash],
        ...[next.size, next.timestamp, next.checkpoint, joined],
        ...[...columnsOf(entries, 'index', 'timestamp', 'duplicateKey', 'leafHash'), starts, lengths],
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

  async #run(query: string, values: number[]): Promise<Uint8Array | undefined> {
    return (await this.#database.query<{ tile: Uint8Array }>(query, [this.#tree, ...values]))[0]?.tile;
  }
}
