import { bytesEqual } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import { assertHashes, nodeHash } from './hashing.ts';
import { consistencyPath, inclusionPath, type Sibling } from './tree-shape.ts';

export interface InclusionClaim {
  readonly index: number;
  readonly size: number;
  readonly leafHash: Uint8Array;
  readonly proof: readonly Uint8Array[];
  readonly root: Uint8Array;
}

export interface ConsistencyClaim {
  /** At least 1: every tree extends the empty one, and there is no proof of that. */
  readonly oldSize: number;
  readonly newSize: number;
  readonly oldRoot: Uint8Array;
  readonly newRoot: Uint8Array;
  readonly proof: readonly Uint8Array[];
}

/** Throws unless the leaf is in the tree. `size` and `root` must come from one verified checkpoint. */
export function verifyInclusion({ index, size, leafHash, proof, root }: InclusionClaim): void {
  const siblings = inclusionPath(index, size);
  if (proof.length !== siblings.length) {
    throw new PkiError(
      'INCLUSION_PROOF_INVALID',
      `the proof has ${proof.length} hashes; leaf ${index} of ${size} needs ${siblings.length}`,
    );
  }
  assertHashes([leafHash, root, ...proof]);
  if (!bytesEqual(climb(leafHash, proof, siblings), root)) {
    throw new PkiError('INCLUSION_PROOF_INVALID', `the proof does not lead from leaf ${index} to the root`);
  }
}

/** A hash of a proof, and the node that it makes with the path so far. */
export interface InclusionStep extends Sibling {
  readonly hash: Uint8Array;
  readonly parent: Uint8Array;
}

/** `verifyInclusion`, with its working. The last parent is the root. */
export function traceInclusion(claim: InclusionClaim): InclusionStep[] {
  verifyInclusion(claim);
  const { index, size, leafHash, proof } = claim;
  return inclusionPath(index, size).map((sibling, step, siblings) => ({
    ...sibling,
    hash: proof[step] as Uint8Array,
    parent: climb(leafHash, proof.slice(0, step + 1), siblings),
  }));
}

/** Throws unless the old tree is a prefix of the new one. */
export function verifyConsistency({ oldSize, newSize, oldRoot, newRoot, proof }: ConsistencyClaim): void {
  const { node, siblings } = consistencyPath(oldSize, newSize);
  const [nodeRoot, ...path] = node.start === 0 ? [oldRoot, ...proof] : proof;
  if (!nodeRoot || path.length !== siblings.length) {
    throw new PkiError(
      'CONSISTENCY_PROOF_INVALID',
      `a proof from size ${oldSize} to size ${newSize} cannot have ${proof.length} hashes`,
    );
  }
  assertHashes([oldRoot, newRoot, ...proof]);

  // The old tree is the node and everything to its left.
  const leftPath = path.filter((_, step) => siblings[step]?.side === 'left');
  const impliedOldRoot = leftPath.reduce((right, left) => nodeHash(left, right), nodeRoot);
  if (!bytesEqual(impliedOldRoot, oldRoot)) {
    throw new PkiError('CONSISTENCY_PROOF_INVALID', `the proof does not lead to the root of size ${oldSize}`);
  }
  if (!bytesEqual(climb(nodeRoot, path, siblings), newRoot)) {
    throw new PkiError('CONSISTENCY_PROOF_INVALID', `the proof does not lead to the root of size ${newSize}`);
  }
}

function climb(start: Uint8Array, path: readonly Uint8Array[], siblings: readonly Sibling[]): Uint8Array {
  return path.reduce(
    (hash, other, step) => (siblings[step]?.side === 'left' ? nodeHash(other, hash) : nodeHash(hash, other)),
    start,
  );
}
