import type { Queryable } from '@rootline/store';
import { parseCheckpoint, type TreeHead } from '@rootline/tlog';

/**
 * How far the best witnessed checkpoint may lag behind the newest cosigned one, so that a witness that is gone
 * does not hold it back for ever. Longer than an idle tree takes to sign again.
 */
const KEPT_MS = 15 * 60_000;

export interface SignedHead extends TreeHead {
  readonly checkpoint: string;
}

export interface Progress {
  readonly witness: string;
  readonly size: number;
  readonly timestamp: number;
}

/** The verified lines of the configured witnesses. With none configured it reads nothing. */
export class Cosignatures {
  readonly #database: Queryable;
  readonly #witnesses: readonly string[];

  constructor(database: Queryable, witnessIds: readonly string[]) {
    this.#database = database;
    this.#witnesses = witnessIds;
  }

  /** The last checkpoint that each witness cosigned. */
  progress(tree: string): Promise<Progress[]> {
    return this.#database.query(
      `SELECT witness, last.* FROM unnest($2::text[]) wanted (witness), LATERAL (
         SELECT size, timestamp FROM transparency_log.cosignatures
         WHERE tree = $1 AND witness = wanted.witness ORDER BY size DESC LIMIT 1
       ) last`,
      [tree, this.#witnesses],
    );
  }

  /** Replicas may store in any order. */
  async store(tree: string, witness: string, head: SignedHead, lines: string): Promise<void> {
    await this.#database.query(
      `INSERT INTO transparency_log.cosignatures AS kept (tree, size, witness, root, checkpoint, timestamp, lines)
       VALUES ($1, $2, $3, $4, $5, $6, $7) ON CONFLICT (tree, size, witness) DO UPDATE
       SET root = $4, checkpoint = $5, timestamp = $6, lines = $7 WHERE kept.timestamp < $6`,
      [tree, head.size, witness, head.root, head.checkpoint, head.timestamp, lines],
    );
    await this.#database.query(
      'DELETE FROM transparency_log.cosignatures WHERE tree = $1 AND size < $2 AND timestamp < $3',
      [tree, head.size, head.timestamp - KEPT_MS],
    );
  }

  /** A cosignature covers size and root, and so also fits a checkpoint that the log has signed again. */
  async addTo(tree: string, checkpoint: string): Promise<string> {
    if (this.#witnesses.length === 0) return checkpoint;
    const { size, root } = parseCheckpoint(checkpoint);
    const rows = await this.#database.query<{ lines: string }>(
      `SELECT lines FROM transparency_log.cosignatures
       WHERE tree = $1 AND size = $2 AND root = $3 AND witness = ANY ($4) ORDER BY witness`,
      [tree, size, root, this.#witnesses],
    );
    return checkpoint + rows.map(({ lines }) => lines).join('');
  }

  /** The newest of the checkpoints that the most witnesses cosigned, with their lines. */
  async bestWitnessed(tree: string): Promise<string | undefined> {
    if (this.#witnesses.length === 0) return undefined;
    const [best] = await this.#database.query<{ note: string }>(
      `SELECT (array_agg(checkpoint ORDER BY timestamp DESC))[1] || string_agg(lines, '' ORDER BY witness) AS note
       FROM transparency_log.cosignatures WHERE tree = $1 AND witness = ANY ($2) AND (size, root) = (
         SELECT size, root FROM transparency_log.cosignatures WHERE tree = $1 AND witness = ANY ($2)
         GROUP BY size, root ORDER BY count(*) DESC, size DESC LIMIT 1
       ) HAVING count(*) > 0`,
      [tree, this.#witnesses],
    );
    return best?.note;
  }
}
