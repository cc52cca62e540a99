import type { Queryable } from '@rootline/store';

/** A client or an operator can still read why something failed. */
const KEPT_MS = 24 * 3_600_000;
const BATCH = 1000;

const purging = (table: string, end: string, condition: string): string => `
  DELETE FROM acme.${table} WHERE id = ANY (array(
    SELECT id FROM acme.${table} WHERE ${end} < $1 AND ${condition} ORDER BY ${end} LIMIT ${BATCH} FOR UPDATE SKIP LOCKED
  )) RETURNING id`;

const STATEMENTS = [
  purging('orders', 'needed_until', 'retry_at IS NULL'),
  purging('authorizations', 'expires_at', `challenge_status IS DISTINCT FROM 'processing'`),
];

/** Deletes orders and authorizations a day after they expire; a valid order, a day after its certificate does. */
export async function purgeExpired(database: Queryable, now: Date): Promise<void> {
  const before = new Date(now.getTime() - KEPT_MS);
  for (const statement of STATEMENTS) {
    while ((await database.query(statement, [before])).length === BATCH);
  }
}
