import { TlsReader } from '@rootline/codec';
import { codeOf, PkiError } from '@rootline/errors';
import { type TreeHead, verifyCheckpoint } from './checkpoint.ts';
import { certificateLeafHash, type ProofFile } from './proof-file.ts';
import { treeOfCheckpoint, type Trust } from './trust.ts';
import { verifyInclusion } from './verify-proofs.ts';
import { cosignersOf, type WitnessPolicy } from './witness-quorum.ts';

export interface Inclusion {
  readonly tree: string;
  readonly index: number;
  /** Milliseconds since the epoch. */
  readonly loggedAt: number;
  readonly head: TreeHead;
  /** Those of the policy that cosigned. */
  readonly witnesses: readonly string[];
}

/**
 * Throws unless the log signed, with both keys, a tree that holds this DER certificate. Offline, so it cannot
 * tell whether others were shown that tree; witnesses vouch for that.
 */
export function verifyCertificateProof(
  certificate: Uint8Array,
  proof: ProofFile,
  trust: Trust,
  policy?: WitnessPolicy,
): Inclusion {
  const { index, checkpoint, hashes, extra = new Uint8Array() } = proof;
  const tree = treeOfCheckpoint(trust, checkpoint);
  if (tree.kind !== 'certificates')
    throw new PkiError('PROOF_FILE_MALFORMED', 'the proof is for an event, not for a certificate');
  const head = verifyCheckpoint(checkpoint, tree);
  const leafHash = certificateLeafHash(certificate, proof);
  try {
    verifyInclusion({ ...head, index, leafHash, proof: hashes });
  } catch (cause) {
    if (codeOf(cause) !== 'INCLUSION_PROOF_INVALID') throw cause;
    throw new PkiError('INCLUSION_PROOF_INVALID', 'the proof is for another certificate, or was altered', {
      cause,
    });
  }
  const witnesses = policy ? cosignersOf(checkpoint, policy) : [];
  if (policy && witnesses.length < policy.quorum) {
    throw new PkiError(
      'WITNESS_QUORUM_MISSING',
      `${witnesses.length} of the ${policy.quorum} witnesses needed have cosigned the proof's checkpoint`,
    );
  }
  return { tree: tree.name, index, loggedAt: new TlsReader(extra).u64(), head, witnesses };
}
