// The Merkle tree hash of RFC 6962 §2.1.
import { concatBytes } from '@rootline/codec';
import { sha256 } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';

export const HASH_LENGTH = 32;
export const EMPTY_ROOT: Uint8Array = sha256(new Uint8Array());

const LEAF_PREFIX = Uint8Array.of(0);
// The prefix 01 and room for two children. Reused, because allocating costs more than hashing 65 bytes.
const nodeInput = new Uint8Array(1 + 2 * HASH_LENGTH).fill(1);
// Likewise for entries, all but the very largest.
const joined = new Uint8Array(32 * 1024);

export function leafHash(data: Uint8Array): Uint8Array {
  return leafHashOfParts([data]);
}

export function leafHashOfParts(parts: readonly Uint8Array[]): Uint8Array {
  return hashOfParts([LEAF_PREFIX, ...parts]);
}

export function hashOfParts(parts: readonly Uint8Array[]): Uint8Array {
  let length = 0;
  for (const part of parts) {
    if (length + part.length > joined.length) return sha256(concatBytes(...parts));
    joined.set(part, length);
    length += part.length;
  }
  return sha256(joined.subarray(0, length));
}

export function nodeHash(left: Uint8Array, right: Uint8Array): Uint8Array {
  assertHashes([left, right]);
  nodeInput.set(left, 1);
  nodeInput.set(right, 1 + HASH_LENGTH);
  return sha256(nodeInput);
}

/** The root over adjacent complete subtrees, given from the leftmost and largest on. */
export function foldSubtrees(roots: readonly Uint8Array[]): Uint8Array {
  return roots.length === 0 ? EMPTY_ROOT : roots.reduceRight((right, left) => nodeHash(left, right));
}

/** A node hashes its children with nothing between them, so only their length keeps them apart. */
export function assertHashes(hashes: readonly Uint8Array[]): void {
  const wrong = hashes.find((hash) => hash.length !== HASH_LENGTH);
  if (wrong) {
    throw new PkiError('MERKLE_HASH_MALFORMED', `a hash has ${wrong.length} bytes instead of ${HASH_LENGTH}`);
  }
}
