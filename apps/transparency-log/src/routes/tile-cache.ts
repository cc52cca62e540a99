import { type HashTileReader, TILE_WIDTH, tilePath } from '@rootline/tlog';
import { LruMap } from 'toad-cache';
import { readTile, type Tree } from '../tree/tree.ts';

// 1 MB at most. A tile never changes, but a repair of the database should show soon.
const MAX_TILES = 128;
const LIFETIME_MS = 10_000;

/** For public proofs, which share their upper tiles and the right edge. The writer always reads storage. */
export function cachedHashTiles(): (tree: Tree) => HashTileReader {
  const tiles = new LruMap<Uint8Array>(MAX_TILES, LIFETIME_MS);
  return (tree) => async (id) => {
    if (id.level === 0 && id.width === TILE_WIDTH) return readTile(tree, id);
    const key = `${tree.name}/${tilePath(id)}`;
    const known = tiles.get(key);
    if (known) return known;
    const tile = await readTile(tree, id);
    tiles.set(key, tile);
    return tile;
  };
}
