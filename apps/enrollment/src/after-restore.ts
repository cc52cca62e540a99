import type { Queryable } from '@rootline/store';

/** What can be used only once may have been used since the backup. */
export async function afterRestore(database: Queryable, now: Date): Promise<string[]> {
  await database.query('DELETE FROM enrollment.challenges');
  const revoked = await database.query(
    'UPDATE enrollment.tickets SET revoked_at = $1 WHERE revoked_at IS NULL AND redeemed_by IS NULL AND expires_at > $1 RETURNING id',
    [now],
  );
  return revoked.length > 0
    ? [`Unused enrollment tickets are revoked: ${revoked.length}. Make new ones.`]
    : [];
}
