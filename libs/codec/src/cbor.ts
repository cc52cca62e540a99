import { PkiError } from '@rootline/errors';
import { Decoder, Encoder, setSizeLimits, Tag } from 'cbor-x/index-no-eval';

const MAX_ITEMS = 1024;

// Otherwise it allocates whatever a length announces.
setSizeLimits({ maxArraySize: MAX_ITEMS, maxMapSize: MAX_ITEMS, maxObjectSize: MAX_ITEMS });

// Plain RFC 8949, without the library's own tags.
const OPTIONS = { useRecords: false, mapsAsObjects: false, tagUint8Array: false, variableMapSize: true };
const encoder = new Encoder(OPTIONS);
const decoder = new Decoder(OPTIONS);

export { Tag as CborTag };

/** Maps keep the order of their entries. */
export function encodeCbor(value: unknown): Uint8Array {
  // Copied out of the buffer that the library reuses.
  return new Uint8Array(encoder.encode(value));
}

/** One item. Maps become `Map`s, and unknown tags `CborTag`s. */
export function decodeCbor(bytes: Uint8Array): unknown {
  try {
    // A view of its own, since the library leaves a property on what it is given.
    return decoder.decode(bytes.subarray());
  } catch {
    throw new PkiError(
      'CBOR_MALFORMED',
      `it is not one CBOR item with at most ${MAX_ITEMS} entries in a list`,
    );
  }
}
