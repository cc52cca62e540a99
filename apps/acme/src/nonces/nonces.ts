import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { PkiError } from '@rootline/errors';
import { Batcher } from '@rootline/platform';
import { columnsOf, type Queryable } from '@rootline/store';

const LIFETIME_MS = 30 * 60_000;

// A nonce is its expiry (6 bytes), 14 random bytes and a 16-byte tag. 36 bytes fill 48 base64url
// characters exactly, so no nonce has a second spelling.
const TIME_BYTES = 6;
const BODY_BYTES = 20;
const TAG_BYTES = 16;
const FORM = /^[\w-]{48}$/;

const SPEND = `
  WITH spent AS (
    INSERT INTO acme.spent_nonces (nonce, expires_at)
    SELECT * FROM unnest($2::text[], $3::timestamptz[]) offered (nonce, expires_at)
    WHERE expires_at > now() AND $1 = (SELECT key FROM acme.nonce_key)
    ORDER BY nonce
    ON CONFLICT DO NOTHING RETURNING nonce
  )
  SELECT EXISTS (SELECT FROM acme.nonce_key WHERE key = $1) AS "isKeyCurrent", array(SELECT nonce FROM spent) AS spent`;

async function loadKey(database: Queryable): Promise<Uint8Array> {
  const [row] = await database.query<{ key: Uint8Array }>(
    `INSERT INTO acme.nonce_key AS stored (key) VALUES ($1)
     ON CONFLICT (singleton) DO UPDATE SET key = stored.key RETURNING key`,
    [randomBytes(32)],
  );
  return (row as { key: Uint8Array }).key;
}

/** Handing one out stores nothing. Each can be spent once, across replicas and restarts. */
export class Nonces {
  readonly #database: Queryable;
  readonly #spending = new Batcher({
    name: 'a nonce check',
    run: (nonces: string[]) => this.#spendAll(nonces),
  });
  #key: Uint8Array;

  private constructor(database: Queryable, key: Uint8Array) {
    this.#database = database;
    this.#key = key;
  }

  static async open(database: Queryable): Promise<Nonces> {
    return new Nonces(database, await loadKey(database));
  }

  issue(now = Date.now()): string {
    const body = randomBytes(BODY_BYTES);
    body.writeUIntBE(now + LIFETIME_MS, 0, TIME_BYTES);
    return Buffer.concat([body, this.#tag(body)]).toString('base64url');
  }

  async spend(nonce: string | undefined): Promise<void> {
    // Even a missing nonce makes the round trip, so that the refusal carries one under the current key.
    if (!(await this.#spending.submit(nonce !== undefined && FORM.test(nonce) ? nonce : ''))) {
      throw new PkiError(
        'NONCE_INVALID',
        'the nonce is missing, used, expired or not ours; retry with the new one',
      );
    }
  }

  async purge(): Promise<void> {
    // The margin keeps a spent nonce spent when the clock is set back a little.
    await this.#database.query(`DELETE FROM acme.spent_nonces WHERE expires_at < now() - interval '10 min'`);
  }

  #tag(body: Uint8Array): Buffer {
    return createHmac('sha256', this.#key).update(body).digest().subarray(0, TAG_BYTES);
  }

  async #spendAll(nonces: string[]): Promise<boolean[]> {
    let spent = await this.#trySpend(nonces);
    if (!spent) {
      this.#key = await loadKey(this.#database);
      spent = await this.#trySpend(nonces);
    }
    // `delete` is true once, so of two requests in one batch only the first has the nonce.
    return nonces.map((nonce) => spent?.delete(nonce) ?? false);
  }

  /** Resolves with undefined if the database no longer has our key. */
  async #trySpend(nonces: string[]): Promise<Set<string> | undefined> {
    const genuine = nonces.filter(Boolean).flatMap((nonce) => {
      const bytes = Buffer.from(nonce, 'base64url');
      const isOurs = timingSafeEqual(this.#tag(bytes.subarray(0, BODY_BYTES)), bytes.subarray(BODY_BYTES));
      return isOurs ? { nonce, expires: new Date(bytes.readUIntBE(0, TIME_BYTES)) } : [];
    });
    const [result] = await this.#database.query<{ isKeyCurrent: boolean; spent: string[] }>(
      SPEND,
      [this.#key, ...columnsOf(genuine, 'nonce', 'expires')],
      // It writes only to an unlogged table, which waits for no disk.
      'shared read',
    );
    return result?.isKeyCurrent ? new Set(result.spent) : undefined;
  }
}
