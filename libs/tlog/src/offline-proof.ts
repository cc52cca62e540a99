// Offline, nobody can tell whether others were shown the same tree; witnesses vouch for that.
import { TlsReader } from '@rootline/codec';
import { codeOf, PkiError } from '@rootline/errors';
import { type TreeHead, verifyCheckpoint } from './checkpoint.ts';
import { type EventEntry, parseEventEntry } from './event-entry.ts';
import { leafHash } from './hashing.ts';
import { certificateLeafHash, type ProofFile } from './proof-file.ts';
import { treeOfCheckpoint, type Trust, type TrustedTree } from './trust.ts';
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

const ENTRIES = { certificates: 'a certificate', events: 'an event' };

/** Throws unless the log signed, with both keys, a tree that holds this DER certificate. */
export function verifyCertificateProof(
  certificate: Uint8Array,
  proof: ProofFile,
  trust: Trust,
  policy?: WitnessPolicy,
): Inclusion {
  const tree = treeOf(proof, trust, 'certificates');
  const found = verifyLeaf(certificateLeafHash(certificate, proof), proof, tree, policy);
  return { ...found, loggedAt: new TlsReader(proof.extra ?? new Uint8Array()).u64() };
}

/** Likewise for the event that the proof carries. */
export function verifyEventProof(
  proof: ProofFile,
  trust: Trust,
  policy?: WitnessPolicy,
): Inclusion & { event: EventEntry } {
  const tree = treeOf(proof, trust, 'events');
  if (!proof.extra) throw new PkiError('PROOF_FILE_MALFORMED', 'the proof does not hold its event');
  const found = verifyLeaf(leafHash(proof.extra), proof, tree, policy);
  const event = parseEventEntry(proof.extra);
  return { ...found, loggedAt: event.loggedAt, event };
}

function treeOf({ checkpoint }: ProofFile, trust: Trust, kind: TrustedTree['kind']): TrustedTree {
  const tree = treeOfCheckpoint(trust, checkpoint);
  if (tree.kind === kind) return tree;
  throw new PkiError(
    'PROOF_FILE_MALFORMED',
    `the proof is for ${ENTRIES[tree.kind]}, not for ${ENTRIES[kind]}`,
  );
}

function verifyLeaf(
  leaf: Uint8Array,
  { index, checkpoint, hashes }: ProofFile,
  tree: TrustedTree,
  policy?: WitnessPolicy,
): Omit<Inclusion, 'loggedAt'> {
  const head = verifyCheckpoint(checkpoint, tree);
  try {
    verifyInclusion({ ...head, index, leafHash: leaf, proof: hashes });
  } catch (cause) {
    if (codeOf(cause) !== 'INCLUSION_PROOF_INVALID') throw cause;
    const other = tree.kind === 'events' ? 'event' : 'certificate';
    throw new PkiError('INCLUSION_PROOF_INVALID', `the proof is for another ${other}, or was altered`, {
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
  return { tree: tree.name, index, head, witnesses };
}
