import type { Digests } from '@rootline/signatures';
import type { Trust } from '@rootline/tlog';
import type { Certificate } from '@rootline/x509';
import { checkCertificateProof, lookUpCertificate } from './certificates.ts';
import { checkBundle, checkEventProof } from './events.ts';
import { type Finding, headOfProof } from './finding.ts';
import type { Subject } from './read-file.ts';

/** What may be given beside the first file. */
export interface Companions {
  readonly certificate?: Certificate | undefined;
  readonly artifact?: Digests | undefined;
}

/** Rejects unless it verifies. */
export async function check(
  subject: Subject,
  { certificate, artifact }: Companions,
  trust: Trust,
): Promise<Finding> {
  if (subject.kind === 'bundle') return checkBundle(subject.bundle, artifact, trust);
  if (subject.kind === 'certificate') return lookUpCertificate(certificate as Certificate, trust);
  const { proof } = subject;
  const head = headOfProof(proof, trust);
  return head.tree.kind === 'events' && !certificate
    ? checkEventProof(proof, trust)
    : checkCertificateProof(certificate, { proof, head, trust });
}
