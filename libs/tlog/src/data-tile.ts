// Data tiles of c2sp.org/static-ct-api: a plain run of TileLeaf records.
import { bytesEqual, concatBytes, TlsReader, v16, v24 } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import {
  assertWellFormed,
  leafIndexExtension,
  type LogEntry,
  PRECERT_ENTRY,
  readLeafIndex,
  type SignedEntry,
  timestampedEntry,
  X509_ENTRY,
} from './entry.ts';
import { HASH_LENGTH } from './hashing.ts';
import { TILE_WIDTH } from './tile-id.ts';

/** One record. A data tile is its records, concatenated. */
export function encodeTileEntry(entry: LogEntry): Uint8Array {
  if (entry.chainFingerprints.some((fingerprint) => fingerprint.length !== HASH_LENGTH)) {
    throw new PkiError('LOG_ENTRY_MALFORMED', `a chain fingerprint must have ${HASH_LENGTH} bytes`);
  }
  return concatBytes(
    ...timestampedEntry(entry, entry.timestamp, leafIndexExtension(entry.index)),
    entry.type === 'precertificate' ? v24(entry.precertificate) : new Uint8Array(),
    v16(concatBytes(...entry.chainFingerprints)),
  );
}

/**
 * Returns from 1 to 256 entries, whose bytes are views of `tile`. They are unverified until the caller has
 * compared their count, their indexes and their leaf hashes with an authenticated level-0 tile.
 */
export function parseDataTile(tile: Uint8Array): LogEntry[] {
  const reader = new TlsReader(tile);
  const entries: LogEntry[] = [];
  do {
    if (entries.length === TILE_WIDTH) {
      throw new PkiError('TILE_MALFORMED', `a data tile holds at most ${TILE_WIDTH} entries`);
    }
    entries.push(readEntry(reader));
  } while (reader.remaining > 0);
  return entries;
}

function readEntry(reader: TlsReader): LogEntry {
  const timestamp = reader.u64();
  const signed = readSignedEntry(reader);
  assertWellFormed(signed);
  const extensions = reader.v16();
  const index = readLeafIndex(extensions);
  // The tree covers the extensions. Dropping an unknown one would give the entry the hash of other bytes.
  if (index === undefined || !bytesEqual(extensions, leafIndexExtension(index))) {
    throw new PkiError('LOG_ENTRY_MALFORMED', 'an entry must have leaf_index as its only extension');
  }
  const content = signed.type === 'certificate' ? signed : { ...signed, precertificate: reader.v24() };
  return { ...content, timestamp, index, chainFingerprints: splitFingerprints(reader.v16()) };
}

function readSignedEntry(reader: TlsReader): SignedEntry {
  const type = reader.u16();
  switch (type) {
    case X509_ENTRY:
      return { type: 'certificate', certificate: reader.v24() };
    case PRECERT_ENTRY:
      return { type: 'precertificate', issuerKeyHash: reader.bytes(HASH_LENGTH), tbs: reader.v24() };
    default:
      throw new PkiError('LOG_ENTRY_MALFORMED', `entry type ${type} is unknown`);
  }
}

function splitFingerprints(chain: Uint8Array): Uint8Array[] {
  const reader = new TlsReader(chain);
  const fingerprints: Uint8Array[] = [];
  while (reader.remaining > 0) fingerprints.push(reader.bytes(HASH_LENGTH));
  return fingerprints;
}
