import { bytesEqual, concatBytes } from '@rootline/codec';
import { hasKind } from '@rootline/errors';
import {
  Frontier,
  proveConsistency,
  proveInclusion,
  TILE_WIDTH,
  verifyCheckpoint,
  verifyConsistency,
  verifyInclusion,
} from '@rootline/tlog';
import { KINDS } from './kinds.ts';
import type { StoredHead } from './storage.ts';
import { hashTilesOf, readTile, storageDamaged, type Tree } from './tree.ts';

export interface RightEdge {
  readonly frontier: Frontier;
  readonly lastLeafHash: Uint8Array | undefined;
}

/**
 * Rebuilds the tree's right edge from storage, and believes it only if the signed root agrees and
 * the tree has grown from `seen`, the last state that this process knew to be committed.
 */
export async function recoverRightEdge(
  tree: Tree,
  head: StoredHead,
  seen = Frontier.empty,
): Promise<RightEdge> {
  try {
    const signed = verifyCheckpoint(head.checkpoint, tree.keys);
    if (signed.size !== head.size || signed.timestamp !== head.timestamp) {
      throw storageDamaged(tree, 'its size or time is not the signed one');
    }
    const frontier = await Frontier.fromTiles(head.size, hashTilesOf(tree));
    if (!bytesEqual(frontier.root, signed.root)) throw storageDamaged(tree, 'its hashes give another root');
    const lastLeafHash = head.size > 0 ? await verifyLastEntries(tree, frontier) : undefined;
    await assertNothingFollows(tree, head.size);
    await assertGrownFrom(tree, seen, frontier);
    return { frontier, lastLeafHash };
  } catch (error) {
    throw hasKind(error, 'invalid') ? storageDamaged(tree, error.message, error) : error;
  }
}

/** A database that was restored or failed over is sound in itself, and signing on it would fork the log. */
async function assertGrownFrom(tree: Tree, seen: Frontier, { size, root }: Frontier): Promise<void> {
  if (size < seen.size) throw storageDamaged(tree, `it has gone back from ${seen.size} entries to ${size}`);
  if (seen.size === 0) return;
  const proof = await proveConsistency(seen.size, size, hashTilesOf(tree));
  verifyConsistency({ oldSize: seen.size, oldRoot: seen.root, newSize: size, newRoot: root, proof });
}

/** Resolves with the last leaf hash. */
async function verifyLastEntries(tree: Tree, { size, root }: Frontier): Promise<Uint8Array> {
  const kind = KINDS[tree.kind];
  const index = Math.floor((size - 1) / TILE_WIDTH);
  const last = { index, width: size - index * TILE_WIDTH };
  const records = await readTile(tree, { level: kind.recordLevel, ...last });
  const hashes = await readTile(tree, { level: 0, ...last });
  if (!bytesEqual(concatBytes(...kind.leafHashesOf(records)), hashes)) {
    throw storageDamaged(tree, 'its last entries do not give their hashes');
  }
  // The right edge leaves out a full tile, so only a proof ties that one to the root.
  const leafHash = hashes.subarray(-root.length);
  const proof = await proveInclusion(size - 1, size, hashTilesOf(tree));
  verifyInclusion({ index: size - 1, size, root, leafHash, proof });
  return leafHash;
}

async function assertNothingFollows(tree: Tree, size: number): Promise<void> {
  // An entry past the head means that the head was rolled back, unless another replica just added it.
  const next = { level: 0, index: Math.floor(size / TILE_WIDTH), width: (size % TILE_WIDTH) + 1 };
  if ((await tree.storage.tile(next)) && (await tree.storage.head()).size <= size) {
    throw storageDamaged(tree, 'it has entries past the checkpoint');
  }
}
