import { PkiError } from '@rootline/errors';
import { Decoder, Encoder, setSizeLimits, Tag } from 'cbor-x/index-no-eval';

const MAX_ITEMS = 1024;
const COSE_SIGN1_TAG = 18;
const MAJOR_TYPES = { bytes: 2, text: 3, tag: 6 };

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

/**
 * The library cannot be kept from acting on the tags it knows, and with shared values a few hundred bytes
 * cost it hours. Only a string has content that is not more heads (RFC 8949 §3), so one pass finds every tag.
 */
function assertNoOtherTag(bytes: Uint8Array): void {
  for (let at = 0; at < bytes.length;) {
    const initial = bytes[at++] as number;
    const [major, info] = [initial >> 5, initial & 0x1f];
    const argument =
      info < 24 || info > 27
        ? info
        : bytes.subarray(at, (at += 2 ** (info - 24))).reduce((sum, byte) => sum * 256 + byte, 0);
    // The library refuses a string of indefinite length.
    if (major === MAJOR_TYPES.bytes || major === MAJOR_TYPES.text) at += argument;
    if (major === MAJOR_TYPES.tag && argument !== COSE_SIGN1_TAG)
      throw new PkiError('CBOR_MALFORMED', 'it has a CBOR tag other than that of a COSE_Sign1');
  }
}

/** One item. Maps become `Map`s, and the one tag that is allowed a `CborTag`. */
export function decodeCbor(bytes: Uint8Array): unknown {
  assertNoOtherTag(bytes);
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
