import { toHex } from '@rootline/codec';
import type { SignedEntry } from '@rootline/tlog';
import { assertIssuedBy, parseCertificate } from '@rootline/x509';
import type { Issuers } from '../issuers/issuers.ts';
import { type CertificateSubmission, submissionOf } from './entries.ts';

/** What the CA hands in: a certificate or a precertificate of an issuer that it has registered. */
export async function ownSubmission(
  issuers: Issuers,
  type: SignedEntry['type'],
  der: Uint8Array,
  issuerFingerprint: Uint8Array,
): Promise<CertificateSubmission> {
  const { certificate: issuer, chain } = await issuers.registered(toHex(issuerFingerprint));
  const certificate = parseCertificate(der);
  assertIssuedBy(certificate, issuer);
  return submissionOf(type, certificate, { issuer, chainFingerprints: chain });
}
