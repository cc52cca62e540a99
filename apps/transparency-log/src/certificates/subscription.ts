import { bytesEqual, toHex } from '@rootline/codec';
import { CERTIFICATE_ISSUED, type Client, type LogService } from '@rootline/contracts';
import { PkiError } from '@rootline/errors';
import { subscribe, type Subscription } from '@rootline/events';
import { canonicalSignature } from '@rootline/hybrid';
import { certificateEntryKey } from '@rootline/tlog';
import { assertIssuedBy, type Certificate, parseCertificate } from '@rootline/x509';
import type { Log } from '../log.ts';

/** Negating ECDSA's s makes a second valid certificate without the key. The CA issues only the lower s. */
function assertAsIssued(certificate: Certificate, issuer: Certificate): void {
  assertIssuedBy(certificate, issuer);
  const { signature } = certificate;
  if (!bytesEqual(signature, canonicalSignature(issuer.publicKey.algorithm, signature))) {
    throw new PkiError('CERTIFICATE_SIGNATURE_INVALID', "the signature is an altered copy of the CA's");
  }
}

/** Logs a certificate whose issuance was cut short between storing it and logging it. */
export function completeLogging(
  { forest, issuers, arrivals }: Log,
  log: Client<typeof LogService>,
): Subscription {
  return subscribe(CERTIFICATE_ISSUED, async ({ certificate, issuerFingerprint }) => {
    const key = certificateEntryKey(certificate);
    // Under load the event overtakes the CA's own call, and doing the work twice would add to that load.
    await arrivals.ended(key);
    if (await forest.certificates.has(key)) return;
    const issuer = await issuers.registered(toHex(issuerFingerprint));
    assertAsIssued(parseCertificate(certificate), issuer.certificate);
    // Through the contract, which finds the writing replica.
    await log.appendCertificate({ certificate, issuerFingerprint });
  });
}
