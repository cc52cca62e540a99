import { bytesEqual, readingAs } from '@rootline/codec';
import { readSignatureAlgorithm } from '@rootline/crypto';
import { PkiError, type ErrorCode } from '@rootline/errors';
import { assertAltSignature } from '@rootline/hybrid';
import type { Certificate } from './certificate.ts';
import { peekSigned, type Signed } from './signed.ts';

/**
 * Checks one link of a chain; give one certificate twice to check a self-signature. This is not path
 * validation: times, path lengths, name constraints, critical extensions, key strength and revocation are
 * not looked at: see `verifyPath`.
 */
export function assertIssuedBy(certificate: Certificate, issuer: Certificate): void {
  const name = `"${issuer.subject.text}"`;
  // RFC 5280 §4.1.2.6 has a CA write its name the same way everywhere, so bytes are compared.
  if (!bytesEqual(certificate.issuer.der, issuer.subject.der)) {
    throw new PkiError(
      'ISSUER_NAME_MISMATCH',
      `the certificate was issued by "${certificate.issuer.text}", not by ${name}`,
    );
  }
  if (!bytesEqual(certificate.der, issuer.der)) assertMaySign(issuer);
  assertSignedBy(certificate, issuer, 'CERTIFICATE_SIGNATURE_INVALID');
}

/** RFC 5280 §6.1.4 (k) and (n). */
export function assertMaySign({ isCa, keyUsage, subject }: Certificate): void {
  if (!isCa || !(keyUsage?.includes('keyCertSign') ?? true)) {
    throw new PkiError('ISSUER_NOT_CA', `"${subject.text}" is not allowed to sign certificates`);
  }
}

/** Checks the signatures of a certificate or a CRL. `code` reports a bad conventional one. */
export function assertSignedBy(signed: Signed, issuer: Certificate, code: ErrorCode): void {
  assertConventionalSignature(signed, issuer, code);
  assertAltSignature(signed.tbs, issuer.altPublicKey);
}

/**
 * Shows only that no byte has changed since `issuer` signed, which its conventional signature covers. It is no
 * ground for trust, least of all in a hybrid issuer: see `assertIssuedBy`.
 */
export function assertIntact(der: Uint8Array, issuer: Certificate): void {
  assertConventionalSignature(peekCertificate(der), issuer, 'CERTIFICATE_SIGNATURE_INVALID');
}

/** `assertIntact`, off the event loop. */
export async function assertIntactInPool(der: Uint8Array, issuer: Certificate): Promise<void> {
  const { tbs, signatureAlgorithm, signature } = peekCertificate(der);
  if (!(await readSignatureAlgorithm(signatureAlgorithm).verifyInPool(issuer.publicKey, tbs, signature)))
    throw badSignature('CERTIFICATE_SIGNATURE_INVALID', issuer);
}

function peekCertificate(der: Uint8Array): Signed {
  return readingAs('CERTIFICATE_MALFORMED', 'the certificate', () => peekSigned(der));
}

function assertConventionalSignature(
  { tbs, signatureAlgorithm, signature }: Signed,
  issuer: Certificate,
  code: ErrorCode,
): void {
  if (!readSignatureAlgorithm(signatureAlgorithm).verify(issuer.publicKey, tbs, signature))
    throw badSignature(code, issuer);
}

function badSignature(code: ErrorCode, issuer: Certificate): PkiError {
  return new PkiError(code, `the signature does not verify with the key of "${issuer.subject.text}"`);
}
