import { PkiError } from '@rootline/errors';
import { administrativeAct } from '@rootline/events';
import { dropProofs } from '../acme/proofs.ts';
import type { Registrar } from '../registrar.ts';
import { Devices } from './devices.ts';

type Parts = Pick<Registrar, 'context' | 'ca'>;

// A certificate that was already on its way to the CA is signed after the first revocation. This outlasts any such call.
const SWEEP = `interval '2 min'`;

/** Once the block is stored, `sweepBlocked` completes the revocation even if this call fails. */
export async function blockDevice({ context, ca }: Parts, id: string, actor: string): Promise<void> {
  await context.database.transaction(async (transaction) => {
    const { state } = await new Devices(transaction).lock(id);
    await transaction.query(
      `UPDATE enrollment.devices SET state = 'blocked', is_listed = false, blocked_by = $2, revoke_until = now() + ${SWEEP} WHERE id = $1`,
      [id, actor],
    );
    // Or they would work again once the entry is approved for other hardware.
    await dropProofs(transaction, id);
    await transaction.query(
      'UPDATE enrollment.tickets SET revoked_at = now() WHERE device_id = $1 AND revoked_at IS NULL',
      [id],
    );
    if (state !== 'blocked')
      await context.outbox.add(transaction, [administrativeAct(actor, 'device.block', id)]);
  });
  await ca.revokeDevice({ deviceId: id, actor }).catch((cause: unknown) => {
    throw new PkiError(
      'UNAVAILABLE',
      'the device is blocked, and its certificates will be revoked as soon as the CA answers',
      { cause },
    );
  });
}

/** Whatever a block was to revoke is revoked first. */
export async function approveDevice({ context, ca }: Parts, id: string, actor: string): Promise<void> {
  const unswept =
    'SELECT blocked_by AS actor, revoke_until::text AS until FROM enrollment.devices WHERE id = $1 AND revoke_until IS NOT NULL';
  const [block] = await context.database.query<{ actor: string; until: string }>(unswept, [id]);
  if (block) await ca.revokeDevice({ deviceId: id, actor: block.actor });

  await context.database.transaction(async (transaction) => {
    const { isListed } = await new Devices(transaction).lock(id);
    const [latest] = await transaction.query<{ until: string }>(unswept, [id]);
    if (latest && latest.until !== block?.until)
      throw new PkiError('DEVICE_BLOCKED', 'the device was blocked meanwhile');
    await transaction.query(
      `UPDATE enrollment.devices SET state = 'approved', is_listed = true, blocked_by = NULL, revoke_until = NULL WHERE id = $1`,
      [id],
    );
    if (!isListed) await context.outbox.add(transaction, [administrativeAct(actor, 'device.approve', id)]);
  });
}

/** Revokes again until one try has begun after the sweep's end. */
export async function sweepBlocked({ context: { database }, ca }: Parts): Promise<void> {
  const due = await database.poll<{ deviceId: string; actor: string; begun: Date }>(
    `SELECT id AS "deviceId", blocked_by AS actor, now() AS begun FROM enrollment.devices
     WHERE revoke_until IS NOT NULL ORDER BY revoke_until LIMIT 200`,
  );
  for (const { deviceId, actor, begun } of due) {
    await ca.revokeDevice({ deviceId, actor });
    await database.query(
      'UPDATE enrollment.devices SET blocked_by = NULL, revoke_until = NULL WHERE id = $1 AND revoke_until <= $2',
      [deviceId, begun],
    );
  }
}
