import { bytesEqual } from '@rootline/codec';
import {
  assertLabel,
  deviceOrderKey,
  type IssueAttestedRequest,
  type IssuedCertificate,
} from '@rootline/contracts';
import { hasKind, PkiError } from '@rootline/errors';
import { acceptRequest, readDeviceNames } from '@rootline/x509';
import { issueTo } from '../certificates/issue.ts';
import type { Registrar } from '../registrar.ts';
import { findProofs, type Proof } from './proofs.ts';

/** Other names in the CSR are ignored, since Apple's holds whatever its profile says. */
function assertFits(csr: Uint8Array, proofs: readonly Proof[]): void {
  const { spki, altPublicKey, extensions } = acceptRequest(csr);
  if (!proofs.every(({ publicKey }) => bytesEqual(publicKey, spki)))
    throw new PkiError('CSR_REFUSED', "the CSR's key is not the attested key");
  if (altPublicKey) throw new PkiError('CSR_REFUSED', "the CSR's alternative key is not attested");
  if (proofs.some(({ content }) => content.isByTicket)) return;
  const ordered = proofs.flatMap(({ content }) => content.identifiers);
  if (
    !readDeviceNames(extensions).every((name) =>
      ordered.some(({ type, value }) => type === name?.type && value === name.value),
    )
  )
    throw new PkiError('CSR_REFUSED', 'the CSR names a device that was not ordered');
}

export async function issueAttested(
  registrar: Registrar,
  { orderId, authorizationIds, csr }: IssueAttestedRequest,
): Promise<IssuedCertificate> {
  assertLabel('order_id', orderId);
  const proofs = await findProofs(registrar.context.database, authorizationIds);
  const [first] = proofs;
  if (!first || proofs.length !== authorizationIds.length)
    throw new PkiError(
      'AUTHORIZATION_ENDED',
      'the attestation no longer counts, since its device was blocked or changed',
    );
  if (proofs.some(({ deviceId }) => deviceId !== first.deviceId))
    throw new PkiError('DEVICE_MISMATCH', "the order's identifiers are of different devices");
  try {
    assertFits(csr, proofs);
  } catch (error) {
    throw hasKind(error, 'invalid') ? new PkiError('CSR_REFUSED', error.message) : error;
  }
  return issueTo(registrar, {
    ...{
      idempotencyKey: deviceOrderKey(orderId),
      purpose: 'attested',
      spki: first.publicKey,
      evidence: first.content,
    },
    device: await registrar.devices.get(first.deviceId),
    identifiers: proofs.flatMap(({ content }) => content.identifiers),
  });
}
