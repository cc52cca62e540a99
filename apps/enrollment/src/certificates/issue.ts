import type { Claims } from '@rootline/attestation';
import { toHex, toPem } from '@rootline/codec';
import {
  DEVICE_ENROLLED,
  type DevicePurpose,
  type IssuedCertificate,
  required,
  type Tpm,
} from '@rootline/contracts';
import { PkiError } from '@rootline/errors';
import { newEvent } from '@rootline/events';
import type { Queryable } from '@rootline/store';
import { type Certificate, type DeviceName, parseCertificate } from '@rootline/x509';
import type { Evidence } from '../admission/evidence.ts';
import { blocked, type Device } from '../devices/device.ts';
import { Devices } from '../devices/devices.ts';
import type { Registrar } from '../registrar.ts';

export interface Issuance {
  readonly idempotencyKey: string;
  readonly device: Device;
  readonly evidence: Pick<Evidence, 'format' | 'attestationType' | 'claims'>;
  readonly purpose: DevicePurpose;
  readonly spki: Uint8Array;
  readonly identifiers?: readonly DeviceName[];
  readonly tpm?: Omit<Tpm, '$typeName'>;
}

export interface Held {
  readonly deviceId: string;
  readonly purpose: DevicePurpose;
  readonly claims: Claims;
}

/** Has the CA issue to an admitted device, and records that with its event. A repeat does neither twice. */
export async function issueTo(
  { context, ca, deliveries }: Registrar,
  issuance: Issuance,
): Promise<IssuedCertificate> {
  const { idempotencyKey, device, purpose, spki: publicKey, identifiers = [], tpm } = issuance;
  const { format, attestationType, claims } = issuance.evidence;
  const deviceId = device.id;
  if (device.state === 'blocked') throw blocked(device);
  if (device.state === 'pending')
    throw new PkiError('DEVICE_PENDING', `the device ${deviceId} waits for approval`);
  const names = ['ak', 'ek', 'iak'].includes(purpose) ? [] : [...device.names];
  const answer = await ca.issueDeviceCertificate({
    ...{ idempotencyKey, deviceId, purpose, format, publicKey, names, tpm },
    ...{ identifiers: [...identifiers], serial: device.serial ?? '' },
  });
  const issued = required(answer.issued, 'certificate');
  const { serial, certificate } = issued;

  const { state } = await context.database.transaction(async (transaction) => {
    const current = await new Devices(transaction).lock(deviceId);
    const added = await transaction.query(
      `INSERT INTO enrollment.certificates (serial, device_id, purpose, claims, not_after) VALUES ($1, $2, $3, $4, $5)
       ON CONFLICT DO NOTHING RETURNING serial`,
      [serial, deviceId, purpose, JSON.stringify(claims), parseCertificate(certificate).notAfter],
    );
    if (added.length === 0 || current.state === 'blocked') return current;
    await context.outbox.add(transaction, [
      newEvent(DEVICE_ENROLLED, { deviceId, serial, purpose, format, attestationType }),
    ]);
    await deliveries.add(transaction, {
      ...{ id: serial, time: new Date().toISOString(), format, attestationType, claims },
      device: { id: deviceId, serial: device.serial },
      certificate: { serial, purpose, pem: toPem('CERTIFICATE', certificate) },
    });
    return current;
  });
  if (state !== 'blocked') return issued;
  await ca.revokeDevice({ deviceId, actor: 'enrollment' });
  throw blocked(device);
}

/** Undefined for a serial that no device was given. It rejects a forgery, and one that has ended or is revoked. */
export async function recognize(
  { context, ca }: Registrar,
  { serial, der }: Certificate,
): Promise<Held | undefined> {
  const [held] = await context.database.query<Held>(
    'SELECT device_id AS "deviceId", purpose, claims FROM enrollment.certificates WHERE serial = $1',
    [toHex(serial)],
  );
  if (held) await ca.checkDeviceCertificate({ deviceId: held.deviceId, certificate: der });
  return held;
}

export function certificatesOf(
  database: Queryable,
  deviceId: string,
): Promise<{ serial: string; purpose: DevicePurpose; issuedAt: Date; notAfter: Date }[]> {
  return database.query(
    `SELECT serial, purpose, issued_at AS "issuedAt", not_after AS "notAfter" FROM enrollment.certificates
     WHERE device_id = $1 ORDER BY issued_at DESC LIMIT 100`,
    [deviceId],
  );
}
