import { randomBytes } from 'node:crypto';
import { toBase64Url, utf8 } from '@rootline/codec';
import { sha256 } from '@rootline/crypto';
import type { Queryable } from '@rootline/store';

export const LIFETIMES_MS = {
  link: 600_000,
  session: 8 * 3_600_000,
  registration: 300_000,
  assertion: 300_000,
};

type Kind = keyof typeof LIFETIMES_MS;

export interface Secret {
  /** Null only for an assertion, whose user is not yet known. */
  readonly userId: string | null;
  readonly createdAt: Date;
}

const COLUMNS = 'user_id AS "userId", created_at AS "createdAt"';
const LIVE = 'hash = $1 AND kind = $2 AND expires_at > $3';

/** Nothing is cached, so what is deleted stops working at once on every replica. */
export class ConsoleSecrets {
  readonly #database: Queryable;

  constructor(database: Queryable) {
    this.#database = database;
  }

  /** It is found only together with its `suffix`. */
  async create(
    kind: Kind,
    now: Date,
    {
      userId,
      passkeyId,
      suffix = '',
    }: { userId?: string; passkeyId?: string | undefined; suffix?: string } = {},
  ): Promise<string> {
    const secret = toBase64Url(randomBytes(32));
    await this.#database.query(
      'INSERT INTO ca.console_secrets (hash, kind, user_id, passkey_id, created_at, expires_at) VALUES ($1, $2, $3, $4, $5, $6)',
      [
        sha256(utf8(secret + suffix)),
        kind,
        userId,
        passkeyId,
        now,
        new Date(now.getTime() + LIFETIMES_MS[kind]),
      ],
    );
    return secret;
  }

  find(kind: Kind, secret: string, now: Date): Promise<Secret | undefined> {
    return this.#one(`SELECT ${COLUMNS} FROM ca.console_secrets WHERE ${LIVE}`, kind, secret, now);
  }

  /** Of concurrent calls one gets it. */
  take(kind: Kind, secret: string, now: Date): Promise<Secret | undefined> {
    return this.#one(`DELETE FROM ca.console_secrets WHERE ${LIVE} RETURNING ${COLUMNS}`, kind, secret, now);
  }

  async purge(now: Date): Promise<void> {
    await this.#database.query('DELETE FROM ca.console_secrets WHERE expires_at <= $1', [now]);
  }

  async #one(statement: string, kind: Kind, secret: string, now: Date): Promise<Secret | undefined> {
    return (await this.#database.query<Secret>(statement, [sha256(utf8(secret)), kind, now]))[0];
  }
}
