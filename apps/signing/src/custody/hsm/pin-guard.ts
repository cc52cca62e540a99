import { createHmac } from 'node:crypto';
import type { Database } from '@rootline/store';
import type { DeriveSecret } from '../../keys/secrets.ts';

/** Calls `tryPin` unless that has once given false for this `attempt`, which holds the PIN and names the token. */
export type PinGuard = (
  attempt: readonly unknown[],
  tryPin: () => Promise<boolean>,
) => Promise<'accepted' | 'refused' | 'not-tried'>;

/** A few wrong PINs lock a token, and replicas that are restarted in a loop would soon have tried that many. */
export function pinGuard(database: Database, deriveSecret: DeriveSecret): PinGuard {
  // For a refusal that the database failed to record.
  const refusedHere = new Set<string>();
  return async (attempt, tryPin) => {
    const mac = createHmac('sha256', await deriveSecret('signing', 'refused-pins'))
      .update(JSON.stringify(attempt))
      .digest();
    return database.transaction(async (transaction) => {
      // Replicas that start together take turns.
      await transaction.query('SELECT pg_advisory_xact_lock($1)', [mac.readInt32BE()]);
      const recorded = await transaction.query('SELECT FROM signing.refused_pins WHERE mac = $1', [mac]);
      if (recorded.length > 0 || refusedHere.has(mac.toHex())) return 'not-tried';
      if (await tryPin()) return 'accepted';
      refusedHere.add(mac.toHex());
      await transaction.query('INSERT INTO signing.refused_pins (mac) VALUES ($1)', [mac]);
      return 'refused';
    });
  };
}
