import { PkiError } from '@rootline/errors';
import { type HashTileReader, type LogKeys, type LogSigners, type TileId, tilePath } from '@rootline/tlog';
import type { KindName } from './kinds.ts';
import type { TreeStorage } from './storage.ts';

/** One key pair, one tree: neither is ever used with another. */
export interface Tree {
  readonly name: string;
  readonly kind: KindName;
  readonly keys: LogKeys;
  readonly signers: LogSigners;
  readonly storage: TreeStorage;
}

export function storageDamaged(tree: Tree, finding: string, cause?: unknown): PkiError {
  return new PkiError(
    'LOG_STORAGE_DAMAGED',
    `The stored ${tree.name} tree disagrees with its checkpoint (${finding}), so the log signs nothing; repair the database.`,
    { cause },
  );
}

/** For a tile that a checkpoint implies. */
export async function readTile(tree: Tree, id: TileId): Promise<Uint8Array> {
  const tile = await tree.storage.tile(id);
  if (!tile) throw storageDamaged(tree, `${tilePath(id)} is incomplete`);
  return tile;
}

export function hashTilesOf(tree: Tree): HashTileReader {
  return (id) => readTile(tree, id);
}
