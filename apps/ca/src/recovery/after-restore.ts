import { administrativeAct } from '@rootline/events';
import type { Restore } from '@rootline/host';
import type { Authority } from '../authority.ts';
import { SHARD_SIZE } from '../revocation/shards.ts';

export async function afterRestore(authority: Authority, { takenAt, actor }: Restore): Promise<string[]> {
  const { database, outbox } = authority.context;
  const now = new Date();
  await database.transaction(async (transaction) => {
    await transaction.query('INSERT INTO ca.restores (restored_at, backup_taken_at) VALUES ($1, $2)', [
      now,
      takenAt,
    ]);
    // They were probably signed after the backup, and a serial is never signed twice.
    await transaction.query(
      `UPDATE ca.certificates SET revoked_at = $1, revocation_reason = 'superseded'
       WHERE der IS NULL AND revoked_at IS NULL AND kind = 'leaf'`,
      [now],
    );
    // Lost certificates have taken places in the last shard.
    await transaction.query(
      `UPDATE ca.issuers SET next_slot = (next_slot / ${SHARD_SIZE} + 1) * ${SHARD_SIZE} WHERE role = 'issuing' AND state = 'active'`,
    );
    // Links may have been used since, and sessions ended.
    await transaction.query('DELETE FROM ca.console_secrets');
    await outbox.add(transaction, [administrativeAct(actor, 'installation.restore', takenAt.toISOString())]);
  });
  await logStragglers(authority);
  return ['Every console session has ended.'];
}

/** These may have been released after the backup, and the events that would log them may be gone with Kafka. */
async function logStragglers({ context, issuers, issuance }: Authority): Promise<void> {
  const stragglers = await context.database.query<{ serial: string; issuer: string; der: Uint8Array }>(
    `SELECT serial, issuer, der FROM ca.certificates WHERE der IS NOT NULL AND log_index IS NULL AND kind = 'leaf'`,
  );
  for (const { issuer, ...signed } of stragglers)
    await issuance.log({ ...signed, issuerFingerprint: (await issuers.named(issuer)).fingerprint });
}
