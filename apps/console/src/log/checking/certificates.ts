import { type Head, proveCertificate } from '@rootline/audit/reading';
import { utf8 } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import {
  certificateLeafHash,
  parseProofFile,
  type ProofFile,
  type Trust,
  verifyCertificateProof,
} from '@rootline/tlog';
import type { Certificate } from '@rootline/x509';
import { pathOf } from '../proof/path.ts';
import { type CurrentTree, openCurrentTree } from '../reading/current-tree.ts';
import { certificateEntry, verifiedEntries } from '../reading/entries.ts';
import { server } from '../reading/source.ts';
import {
  type Checks,
  compareWithLog,
  type Finding,
  historyChecks,
  inclusionChecks,
  joinChecks,
  openTreeBeyond,
} from './finding.ts';

const ONLY_LOGGING =
  'The certificate’s own signatures, chain, dates and revocation. For those, run “rootline cert verify”.';

function findingOf(
  certificate: Certificate,
  { proof, head, trust }: { proof: ProofFile; head: Head; trust: Trust },
): (summary: string, ...more: Partial<Checks>[]) => Finding {
  const { tree, index, loggedAt } = verifyCertificateProof(certificate.der, proof, trust);
  return (summary, ...more) => ({
    summary,
    tree,
    entry: certificateEntry(index, { type: 'certificate', timestamp: loggedAt }, certificate),
    path: pathOf(certificateLeafHash(certificate.der, proof), proof, head),
    ...joinChecks({ unchecked: [ONLY_LOGGING] }, inclusionChecks(index, head), ...more),
  });
}

/** The server is sent the certificate's hash, and nothing else of the file. */
export async function lookUpCertificate(certificate: Certificate, trust: Trust): Promise<Finding> {
  // First, so that "not in the log" is never the word of some other log.
  const trees = trust.trees.filter(({ kind }) => kind === 'certificates');
  const opened = await Promise.all(trees.map(openCurrentTree));
  const { head, text } = await proveCertificate({ source: server, trust }, certificate.der);
  const finding = findingOf(certificate, { proof: parseProofFile(utf8(text)), head, trust });
  const before = opened[trees.indexOf(head.tree)] as CurrentTree;
  // The tree may have grown meanwhile.
  if (head.checkpoint !== before.tree.head.checkpoint) await openTreeBeyond(head);
  return finding('This certificate is in the log.', historyChecks(before));
}

/** Without a certificate, the log is asked which one the proof is for. */
export async function checkCertificateProof(
  given: Certificate | undefined,
  context: { proof: ProofFile; head: Head; trust: Trust },
): Promise<Finding> {
  const { proof, head } = context;
  if (given) {
    const finding = findingOf(given, context);
    return finding('The proof shows that the certificate below is in the log.', await compareWithLog(head));
  }
  const { current, checks } = await openTreeBeyond(head);
  const entry = proof.index < head.size ? await verifiedEntries(current.tree)(proof.index) : undefined;
  if (entry?.type !== 'certificate')
    throw new PkiError('INCLUSION_PROOF_INVALID', `the tree has no certificate at the proof's index`);
  return findingOf(entry.certificate, context)(
    'The proof is for the certificate below, which the log supplied.',
    checks,
    {
      unchecked: ['That this is the certificate that you hold: add yours above.'],
    },
  );
}
