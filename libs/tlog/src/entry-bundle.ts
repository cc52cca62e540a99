// Entry bundles of c2sp.org/tlog-tiles: a plain run of entries, each behind a 16-bit length.
import { TlsReader, v16 } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import { TILE_WIDTH } from './tile-id.ts';

export function encodeBundleEntry(entry: Uint8Array): Uint8Array {
  return v16(entry);
}

/** Returns from 1 to 256 views of `bundle`, unverified until their leaf hashes have been compared with a tile. */
export function parseEntryBundle(bundle: Uint8Array): Uint8Array[] {
  const reader = new TlsReader(bundle);
  const entries: Uint8Array[] = [];
  do {
    if (entries.length === TILE_WIDTH)
      throw new PkiError('TILE_MALFORMED', `an entry bundle holds at most ${TILE_WIDTH} entries`);
    entries.push(reader.v16());
  } while (reader.remaining > 0);
  return entries;
}
