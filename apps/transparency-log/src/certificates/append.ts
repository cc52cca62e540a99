import { toHex } from '@rootline/codec';
import type { SignedEntry } from '@rootline/tlog';
import { assertIntactInPool } from '@rootline/x509';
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
  // The caller could have anything signed, and has verified each signature, so this is only a check against damage.
  await assertIntactInPool(der, issuer);
  return submissionOf(type, der, { issuer, chainFingerprints: chain });
}
