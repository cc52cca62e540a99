import { toHex } from '@rootline/codec';
import { assertMayClaim, deviceOrderKey, type RevokeLeafRequest, Standing } from '@rootline/contracts';
import { PkiError } from '@rootline/errors';
import { assertSubscriberReason, parseCertificate } from '@rootline/x509';
import type { Authority } from '../authority.ts';
import { findExactLeaf } from '../certificates/stored.ts';
import type { Reason } from '../revocation/reasons.ts';
import { revokeCertificate } from '../revocation/revoke.ts';
import { assertKeyNotShared } from '../revocation/shared-keys.ts';
import { admitAccount } from './admission.ts';
import { isAcmeOwner } from './subscriber.ts';

function assertMayRevoke(standing: Standing, reason: string, isFromAcme: boolean): asserts reason is Reason {
  assertSubscriberReason(reason);
  if (standing === Standing.KEY) return;
  // Passing a challenge gives no power over the API's certificates, or over Rootline's own HTTPS.
  if (!isFromAcme || (standing !== Standing.ORDER && standing !== Standing.NAMES))
    throw new PkiError(
      'NOT_OWNER',
      "ACME did not issue this certificate; sign with the certificate's own key",
    );
  assertMayClaim(reason, standing);
}

/** RFC 8555 §7.6. */
export async function revokeLeaf(authority: Authority, request: RevokeLeafRequest): Promise<void> {
  const { standing, account } = request;
  const certificate = parseCertificate(request.certificate);
  const record = await findExactLeaf(authority, certificate);
  if (!record) throw new PkiError('CERTIFICATE_NOT_FOUND', 'this is not a leaf that this CA issued');
  const reason = request.reason || 'unspecified';
  const isDeviceOrder =
    standing === Standing.ORDER &&
    record.requester === 'enrollment' &&
    record.idempotencyKey.startsWith(deviceOrderKey(''));
  assertMayRevoke(standing, reason, isAcmeOwner(record.owner) || isDeviceOrder);

  const isKeyHolder = standing === Standing.KEY;
  const actor = isKeyHolder
    ? `key-of:${toHex(certificate.serial)}`
    : (await admitAccount(authority, account)).actor;
  if (!isKeyHolder && reason === 'keyCompromise') await assertKeyNotShared(authority, record);
  if ((await revokeCertificate(authority, record, { reason, actor })) === 0)
    throw new PkiError('ALREADY_REVOKED', 'this certificate is already revoked');
}
