// Only for writing. cbor-x's decoder always acts on the tags it knows, and with shared values a few hundred bytes
// cost it hours, so reading is left to `readCbor`.
import { Encoder, Tag } from 'cbor-x/index-no-eval';

// Plain RFC 8949, without the library's own tags.
const encoder = new Encoder({
  useRecords: false,
  mapsAsObjects: false,
  tagUint8Array: false,
  variableMapSize: true,
});

export { Tag as CborTag };

/** Maps keep the order of their entries. */
export function encodeCbor(value: unknown): Uint8Array {
  // Copied out of the buffer that the library reuses.
  return new Uint8Array(encoder.encode(value));
}
