import { bytesEqual, toHex } from '@rootline/codec';
import { type RevokeLeafRequest, Standing } from '@rootline/contracts';
import { PkiError } from '@rootline/errors';
import { parseCertificate } from '@rootline/x509';
import { z } from 'zod';
import { certificateIdOf } from '../renewal/certificate-id.ts';
import { type Certificates, type Kept, pemOf } from './certificates.ts';
import type { Parts } from './parts.ts';
import type { RevocationReason, RevokeRequest } from './ports.ts';

const REASONS: readonly RevocationReason[] = [
  'unspecified',
  'keyCompromise',
  'affiliationChanged',
  'superseded',
  'cessationOfOperation',
];

/** The issuer comes first, so that nobody is told of a revocation that it lacks. False if it was revoked already. */
export async function revoke(
  { options, calls }: Parts,
  certificates: Certificates,
  { id, chain: [leaf], isRevoked }: Kept,
  why: Pick<RevokeRequest, 'reason' | 'isByKeyHolder'>,
): Promise<boolean> {
  if (isRevoked) return false;
  await calls.ask('the issuer', z.unknown(), (signal) =>
    options.issuer.revoke({ certificate: pemOf(leaf), serial: toHex(leaf.serial), ...why }, signal),
  );
  return certificates.markRevoked(id, why.reason);
}

/** RFC 8555 §7.6. */
export async function revokeLeaf(
  parts: Parts,
  certificates: Certificates,
  { certificate, standing, reason: given }: RevokeLeafRequest,
): Promise<void> {
  const kept = await certificates.find('id', certificateIdOf(parseCertificate(certificate)));
  // The standing was judged by the requester's copy, which anyone can forge around a serial.
  if (!kept || !bytesEqual(kept.chain[0].der, certificate))
    throw new PkiError('CERTIFICATE_NOT_FOUND', 'this is not a leaf that this server handed out');
  const reason = REASONS.find((one) => one === given);
  if (!reason) throw new PkiError('REASON_FORBIDDEN', `the reason must be one of ${REASONS.join(', ')}`);
  if (standing === Standing.NAMES && reason === 'keyCompromise')
    throw new PkiError(
      'REASON_FORBIDDEN',
      "keyCompromise takes the certificate's key, or the account that ordered it",
    );
  if (!(await revoke(parts, certificates, kept, { reason, isByKeyHolder: standing === Standing.KEY })))
    throw new PkiError('ALREADY_REVOKED', 'this certificate is already revoked');
}
