import { toBase64, toPem } from '@rootline/codec';
import { type InclusionProof, required } from '@rootline/contracts';
import type { Certificate, CertificateSummary } from '@rootline/contracts/api';
import { certificateProofExtra, formatProofFile } from '@rootline/tlog';
import type { Released } from '../../certificates/stored.ts';
import { namesOf, statusOf, type Summary } from '../../inventory/search.ts';

export const certificatePem = (der: Uint8Array): string => toPem('CERTIFICATE', der);

// A batch repeats one chain a hundred times.
const issuerPems = new WeakMap<Uint8Array, string>();

export function summaryView(record: Summary, now: Date): CertificateSummary {
  const { serial, owner, profile, issuer, keyAlgorithm, altKeyAlgorithm, revocationReason } = record;
  return {
    serial,
    kind: record.kind as CertificateSummary['kind'],
    status: statusOf(record, now),
    names: namesOf(record),
    owner,
    profile,
    issuer,
    form: record.form as CertificateSummary['form'],
    keyAlgorithm,
    altKeyAlgorithm,
    notBefore: record.notBefore.toISOString(),
    notAfter: record.notAfter.toISOString(),
    revokedAt: record.revokedAt?.toISOString() ?? null,
    revocationReason,
  };
}

export function certificateView(
  record: Summary,
  { certificate, chain, proof }: Released & { proof: InclusionProof | undefined },
  now: Date,
): Certificate {
  const { index, timestamp, hashes, checkpoint } = required(proof, 'proof');
  return {
    ...summaryView(record, now),
    certificate: certificatePem(certificate),
    chain: chain.map((der) => issuerPems.getOrInsertComputed(der, certificatePem)),
    proof: { index: Number(index), timestamp: Number(timestamp), hashes: hashes.map(toBase64), checkpoint },
    tlogProof: formatProofFile({
      extra: certificateProofExtra(Number(timestamp)),
      index: Number(index),
      hashes,
      checkpoint,
    }),
  };
}
