import { toBase64Url } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import { type Certificate, REVOCATION_REASONS, type RevocationReason } from '@rootline/x509';
import type { Sender } from './jws.ts';
import { isProblem } from './problems.ts';
import type { AcmeSession } from './session.ts';

/** RFC 8555 §7.6, by an account or by the certificate's own key. False if it was revoked already. */
export async function revokeCertificate(
  session: AcmeSession,
  sender: Sender,
  { der }: Certificate,
  reason?: RevocationReason,
): Promise<boolean> {
  const { revokeCert } = await session.directory();
  if (!revokeCert) throw new PkiError('ACME_REFUSED', 'the server does not offer revocation');
  const payload = { certificate: toBase64Url(der), reason: reason && REVOCATION_REASONS[reason] };
  try {
    await session.post(sender, revokeCert, payload);
    return true;
  } catch (error) {
    if (isProblem(error, 'alreadyRevoked')) return false;
    throw error;
  }
}
