import type { Queryable } from '@rootline/store';
import type { DeviceName } from '@rootline/x509';
import type { Evidence } from '../admission/evidence.ts';

/** What a passed challenge showed. The statement itself is not kept. */
export interface Proof {
  readonly deviceId: string;
  readonly publicKey: Uint8Array;
  readonly content: Pick<Evidence, 'format' | 'attestationType' | 'claims'> & {
    /** For the certificate: the order's identifier or, for a ticket, the attested ones. */
    readonly identifiers: readonly DeviceName[];
    readonly isByTicket: boolean;
  };
}

/** The first proof for an authorization stands. It outlasts the order, which has a day. */
export async function storeProof(
  transaction: Queryable,
  authorizationId: string,
  { deviceId, publicKey, content }: Proof,
): Promise<void> {
  await transaction.query(
    `INSERT INTO enrollment.proofs (authorization_id, device_id, public_key, content, expires_at)
     VALUES ($1, $2, $3, $4, now() + interval '25 h') ON CONFLICT DO NOTHING`,
    [authorizationId, deviceId, publicKey, JSON.stringify(content)],
  );
}

export function findProofs(database: Queryable, authorizationIds: readonly string[]): Promise<Proof[]> {
  return database.query<Proof>(
    `SELECT device_id AS "deviceId", public_key AS "publicKey", content FROM enrollment.proofs
     WHERE authorization_id = ANY($1) AND expires_at > now() ORDER BY authorization_id`,
    [authorizationIds],
  );
}

/** The device must then attest again for the orders that it has open. */
export async function dropProofs(transaction: Queryable, deviceId: string): Promise<void> {
  await transaction.query('DELETE FROM enrollment.proofs WHERE device_id = $1', [deviceId]);
}
