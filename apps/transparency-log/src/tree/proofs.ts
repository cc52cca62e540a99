import { hasKind } from '@rootline/errors';
import { proveInclusion, verifyCheckpoint, verifyInclusion } from '@rootline/tlog';
import { hashTilesOf, storageDamaged, type Tree } from './tree.ts';

export interface Proof {
  readonly hashes: Uint8Array[];
  readonly checkpoint: string;
}

/** The proof is checked, so that a wrong row cannot pass an entry off as logged. */
export async function proveFromStorage(tree: Tree, index: number, leafHash: Uint8Array): Promise<Proof> {
  const { checkpoint } = await tree.storage.head();
  try {
    const { size, root } = verifyCheckpoint(checkpoint, tree.keys);
    const hashes = await proveInclusion(index, size, hashTilesOf(tree));
    verifyInclusion({ index, size, root, leafHash, proof: hashes });
    return { hashes, checkpoint };
  } catch (error) {
    throw hasKind(error, 'invalid') ? storageDamaged(tree, `entry ${index} has no proof`, error) : error;
  }
}
