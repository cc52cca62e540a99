import { bytesEqual, toHex } from '@rootline/codec';
import type { InclusionProof } from '@rootline/contracts';
import { PkiError } from '@rootline/errors';
import { type Certificate, parseSerial } from '@rootline/x509';
import type { Authority } from '../authority.ts';
import { chainOf } from '../issuers/issuer.ts';
import type { CertificateRecord } from './records.ts';

/** A certificate that the log covers. */
export interface Released {
  readonly serial: string;
  readonly certificate: Uint8Array;
  readonly chain: Uint8Array[];
}

/** A signed certificate of a public hierarchy, by its serial however that is written. */
export async function findCertificate(
  { records }: Authority,
  serial: string,
): Promise<CertificateRecord & { der: Uint8Array }> {
  const record = await records.find(parseSerial(serial));
  if (!record?.der || record.kind === 'internal')
    throw new PkiError('CERTIFICATE_NOT_FOUND', 'no certificate has this serial');
  return { ...record, der: record.der };
}

/** The stored leaf that is, byte for byte, this certificate. Anyone can copy a serial into a forgery. */
export async function findExactLeaf(
  { records }: Pick<Authority, 'records'>,
  { der, serial }: Certificate,
): Promise<(CertificateRecord & { der: Uint8Array }) | undefined> {
  const record = await records.find(toHex(serial));
  return record?.kind === 'leaf' && record.der && bytesEqual(record.der, der)
    ? { ...record, der }
    : undefined;
}

/** Logs the certificate first if that was cut short, or if a proof is wanted. */
export async function release(
  { issuers, issuance }: Authority,
  { serial, der, issuer: issuerName, logIndex }: CertificateRecord & { der: Uint8Array },
  { withProof }: { withProof: boolean },
): Promise<Released & { proof: InclusionProof | undefined }> {
  const issuer = await issuers.named(issuerName);
  const proof =
    withProof || logIndex === null
      ? await issuance.log({ serial, der, issuerFingerprint: issuer.fingerprint })
      : undefined;
  return { serial, certificate: der, chain: chainOf(issuer, new Date()), proof };
}
