import { bytesEqual } from '@rootline/codec';
import { assertMayClaim, required, type RevokeLeafRequest, Standing } from '@rootline/contracts';
import { codeOf, PkiError } from '@rootline/errors';
import { assertSubscriberReason, parseCertificate } from '@rootline/x509';
import { Orders } from '../orders/orders.ts';
import { certificateIdOf } from '../renewal/certificate-id.ts';
import { authorize } from './authorizer.ts';
import { assertBound } from './binding.ts';
import { PlainVerdict } from './calls.ts';
import { type Certificates, type Kept, pemOf, serialOf } from './certificates.ts';
import type { Parts } from './parts.ts';
import type { RevokeRequest } from './ports.ts';

const unknownLeaf = (): PkiError =>
  new PkiError('CERTIFICATE_NOT_FOUND', 'this is not a leaf that this server handed out');

/** The issuer comes first, so that nobody is told of a revocation that it lacks. False if it was revoked already. */
async function revoke(
  { options, calls }: Parts,
  certificates: Certificates,
  { id, chain: [leaf], revokedAt }: Kept,
  why: Pick<RevokeRequest, 'reason' | 'isByKeyHolder'>,
): Promise<boolean> {
  if (revokedAt) return false;
  const verdict = await calls.ask('the issuer', PlainVerdict, (signal) =>
    options.issuer.revoke({ certificate: pemOf(leaf), serial: serialOf(leaf), ...why }, signal),
  );
  if (!verdict.ok) throw new PkiError('REVOCATION_REFUSED', verdict.reason);
  return certificates.markRevoked(id, why.reason);
}

/** Takes back the certificate of an order that failed. It is tried until it resolves, so a refusal is only logged. */
export async function abandon(parts: Parts, certificates: Certificates, orderId: string): Promise<void> {
  const kept = await certificates.find('order_id', orderId);
  try {
    if (kept)
      await revoke(parts, certificates, kept, { reason: 'cessationOfOperation', isByKeyHolder: false });
  } catch (error) {
    if (codeOf(error) !== 'REVOCATION_REFUSED') throw error;
    parts.logger.error({ orderId, err: error }, "the issuer refused to revoke a failed order's certificate");
    await certificates.leave(orderId);
  }
}

/** An authorization outlasts the authorizer's consent, and knows no profile. */
async function authorizeStranger(parts: Parts, { orderId }: Kept, accountId: string): Promise<void> {
  const order = await new Orders(parts.database).find(orderId);
  if (!order) throw unknownLeaf();
  await authorize(parts, 'revoke', { ...order, accountId, notBefore: null, notAfter: null });
}

/** RFC 8555 §7.6. */
export async function revokeLeaf(
  parts: Parts,
  certificates: Certificates,
  { certificate, standing, reason, account }: RevokeLeafRequest,
): Promise<void> {
  const kept = await certificates.find('id', certificateIdOf(parseCertificate(certificate)));
  // The standing was judged by the requester's copy, which anyone can forge around a serial.
  if (!kept || !bytesEqual(kept.chain[0].der, certificate)) throw unknownLeaf();
  assertSubscriberReason(reason);
  assertMayClaim(reason, standing);
  const isByKeyHolder = standing === Standing.KEY;
  if (standing === Standing.ORDER) {
    assertBound(parts.options, required(account, 'account'));
    // The issuer may block the key for good, and a copy of someone's CSR is enough to get a certificate for it.
    if (reason === 'keyCompromise' && (await certificates.isKeyShared(kept.id)))
      throw new PkiError(
        'KEY_SHARED',
        "another owner has a certificate for this key; sign with the certificate's key, or give another reason",
      );
  } else if (!isByKeyHolder) {
    await authorizeStranger(parts, kept, required(account, 'account').id);
  }
  if (!(await revoke(parts, certificates, kept, { reason, isByKeyHolder })))
    throw new PkiError('ALREADY_REVOKED', 'this certificate is already revoked');
}
