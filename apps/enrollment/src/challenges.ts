import type { Queryable } from '@rootline/store';

export const CHALLENGE_LIFETIME_MS = 5 * 60_000;

/** Questions of one kind, each of which can be answered once and within minutes. `Content` is plain JSON. */
export class Challenges<Content> {
  readonly #database: Queryable;
  readonly #kind: string;

  constructor(database: Queryable, kind: string) {
    this.#database = database;
    this.#kind = kind;
  }

  /** Replaces an earlier one of this id. */
  async put(id: string, content: Content, now: Date): Promise<void> {
    await this.#database.query(
      `INSERT INTO enrollment.challenges (id, content, expires_at) VALUES ($1, $2, $3)
       ON CONFLICT (id) DO UPDATE SET content = $2, expires_at = $3`,
      [`${this.#kind}:${id}`, JSON.stringify(content), new Date(now.getTime() + CHALLENGE_LIFETIME_MS)],
    );
  }

  /** Of concurrent calls one gets it. */
  async take(id: string, now: Date): Promise<Content | undefined> {
    const [row] = await this.#database.query<{ content: Content }>(
      'DELETE FROM enrollment.challenges WHERE id = $1 AND expires_at > $2 RETURNING content',
      [`${this.#kind}:${id}`, now],
    );
    return row?.content;
  }
}
