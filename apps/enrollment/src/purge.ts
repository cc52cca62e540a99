import type { Queryable } from '@rootline/store';

const STATEMENTS = [
  'DELETE FROM enrollment.challenges WHERE expires_at < $1',
  'DELETE FROM enrollment.proofs WHERE expires_at < $1',
  `DELETE FROM enrollment.tickets WHERE expires_at < $1::timestamptz - interval '30 days'`,
  // Those of an observer that is no longer configured.
  `DELETE FROM enrollment.deliveries WHERE created_at < $1::timestamptz - interval '7 days'`,
  `DELETE FROM enrollment.devices WHERE state = 'pending' AND seen_at < $1::timestamptz - interval '30 days'
     AND id NOT IN (SELECT device_id FROM enrollment.tickets WHERE device_id IS NOT NULL)
     AND NOT EXISTS (SELECT FROM enrollment.certificates WHERE device_id = devices.id)`,
];

export async function purgeExpired(database: Queryable, now: Date): Promise<void> {
  for (const statement of STATEMENTS) await database.query(statement, [now]);
}
