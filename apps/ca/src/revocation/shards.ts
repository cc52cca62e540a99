import { Batcher } from '@rootline/platform';
import type { Queryable } from '@rootline/store';
import { MAX_CRL_ENTRIES } from '@rootline/x509';

/** With every one of them revoked, a CRL is about 800 kB, which bounds the memory that building one takes. */
export const SHARD_SIZE = MAX_CRL_ENTRIES;
// Taken from the database a block at a time. A block lies within one shard.
const BLOCK = 128;

/** Gives each new certificate a place in one of its issuer's CRL shards, which fill one after another. */
export class Shards {
  readonly #database: Queryable;
  readonly #blocks = new Map<string, { next: number; end: number }>();
  readonly #requests = new Batcher({
    name: 'a CRL shard',
    run: (issuers: string[]) => this.#assign(issuers),
  });

  constructor(database: Queryable) {
    this.#database = database;
  }

  next(issuer: string): Promise<number> {
    return this.#requests.submit(issuer);
  }

  /** Shard 0 always exists. */
  async exists(issuer: string, shard: number): Promise<boolean> {
    const rows = await this.#database.query(
      'SELECT FROM ca.issuers WHERE name = $1 AND greatest(next_slot, 1) > $2',
      [issuer, shard * SHARD_SIZE],
    );
    return rows.length > 0;
  }

  /** Hands out no more places up to and including this shard. */
  async close(issuer: string, shard: number): Promise<void> {
    await this.#database.query('UPDATE ca.issuers SET next_slot = $2 WHERE name = $1 AND next_slot < $2', [
      issuer,
      (shard + 1) * SHARD_SIZE,
    ]);
  }

  async #assign(issuers: string[]): Promise<number[]> {
    const shards: number[] = [];
    for (const issuer of issuers) {
      let block = this.#blocks.get(issuer);
      if (!block || block.next === block.end) {
        const [{ end }] = (await this.#database.query(
          `UPDATE ca.issuers SET next_slot = next_slot + ${BLOCK} WHERE name = $1 RETURNING next_slot AS end`,
          [issuer],
        )) as [{ end: number }];
        this.#blocks.set(issuer, (block = { next: end - BLOCK, end }));
      }
      shards.push(Math.floor(block.next++ / SHARD_SIZE));
    }
    return shards;
  }
}
