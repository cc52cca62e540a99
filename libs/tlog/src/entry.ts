// Entries of a certificate log: RFC 6962 §3.4, with the leaf_index extension of c2sp.org/static-ct-api.
import { concatBytes, TlsReader, u16, u24, u40, u64, u8, v16, v24 } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import { HASH_LENGTH, hashOfParts, leafHashOfParts } from './hashing.ts';

export const X509_ENTRY = 0;
export const PRECERT_ENTRY = 1;

const LEAF_INDEX_EXTENSION = 0;
// Version v1, then timestamped_entry in a leaf or certificate_timestamp in an SCT: both are 0.
const LEAF_HEADER = Uint8Array.of(0, 0);

/** What the log commits to: the `signed_entry` of RFC 6962. */
export type SignedEntry =
  | { readonly type: 'certificate'; readonly certificate: Uint8Array }
  | { readonly type: 'precertificate'; readonly issuerKeyHash: Uint8Array; readonly tbs: Uint8Array };

/** A record of a data tile. The tree covers neither `precertificate` nor `chainFingerprints`. */
export type LogEntry = (
  | Extract<SignedEntry, { type: 'certificate' }>
  | (Extract<SignedEntry, { type: 'precertificate' }> & { readonly precertificate: Uint8Array })
) & {
  /** Milliseconds since the epoch. */
  readonly timestamp: number;
  /** The position in the tree, below 2^40. */
  readonly index: number;
  /** The SHA-256 of each issuer's certificate, up to and including the root. */
  readonly chainFingerprints: readonly Uint8Array[];
};

/** Where and when an entry was added. */
export type EntryPlace = Pick<LogEntry, 'index' | 'timestamp'>;

export function entryLeafHash(entry: SignedEntry & EntryPlace): Uint8Array {
  return leafHashOfParts([
    LEAF_HEADER,
    ...timestampedEntry(entry, entry.timestamp, leafIndexExtension(entry.index)),
  ]);
}

/** Equal for two submissions of one certificate, whatever their chain, time and position. */
export function entryKey(entry: SignedEntry): Uint8Array {
  return hashOfParts(signedEntry(entry));
}

export function certificateEntryKey(certificate: Uint8Array): Uint8Array {
  return entryKey({ type: 'certificate', certificate });
}

/** An entry as `get-entries` gives it (RFC 6962 §4.6). `chain` has the certificates of its fingerprints. */
export function rfc6962Entry(
  entry: LogEntry,
  chain: readonly Uint8Array[],
): { leafInput: Uint8Array; extraData: Uint8Array } {
  const issuers = v24(concatBytes(...chain.map((issuer) => v24(issuer))));
  return {
    leafInput: merkleTreeLeaf(entry, entry.timestamp, leafIndexExtension(entry.index)),
    extraData: entry.type === 'certificate' ? issuers : concatBytes(v24(entry.precertificate), issuers),
  };
}

/** These are also the bytes that the entry's SCT signs. */
export function merkleTreeLeaf(entry: SignedEntry, timestamp: number, extensions: Uint8Array): Uint8Array {
  return concatBytes(LEAF_HEADER, ...timestampedEntry(entry, timestamp, extensions));
}

/** In parts, so that the certificate is copied only where they are joined. */
export function timestampedEntry(
  entry: SignedEntry,
  timestamp: number,
  extensions: Uint8Array,
): Uint8Array[] {
  return [u64(timestamp), ...signedEntry(entry), v16(extensions)];
}

export function leafIndexExtension(index: number): Uint8Array {
  return concatBytes(u8(LEAF_INDEX_EXTENSION), v16(u40(index)));
}

/** Reads the extensions of an SCT, skipping unknown ones. Plain RFC 6962 has none, and so no index. */
export function readLeafIndex(extensions: Uint8Array): number | undefined {
  const reader = new TlsReader(extensions);
  const byType = new Map<number, Uint8Array>();
  while (reader.remaining > 0) {
    const type = reader.u8();
    if (byType.has(type)) throw new PkiError('SCT_MALFORMED', `extension ${type} appears twice`);
    byType.set(type, reader.v16());
  }
  const index = byType.get(LEAF_INDEX_EXTENSION);
  if (!index) return undefined;
  if (index.length !== 5) throw new PkiError('SCT_MALFORMED', 'leaf_index must have 5 bytes');
  return new TlsReader(index).u40();
}

export function assertWellFormed(entry: SignedEntry): void {
  // RFC 6962 §3.1 and §3.2: both are opaque<1..2^24-1>.
  if ((entry.type === 'certificate' ? entry.certificate : entry.tbs).length === 0) {
    throw new PkiError('LOG_ENTRY_MALFORMED', `the ${entry.type} is empty`);
  }
  if (entry.type === 'precertificate' && entry.issuerKeyHash.length !== HASH_LENGTH) {
    throw new PkiError('LOG_ENTRY_MALFORMED', `the issuer key hash must have ${HASH_LENGTH} bytes`);
  }
}

function signedEntry(entry: SignedEntry): Uint8Array[] {
  assertWellFormed(entry);
  return entry.type === 'certificate'
    ? [u16(X509_ENTRY), u24(entry.certificate.length), entry.certificate]
    : [u16(PRECERT_ENTRY), entry.issuerKeyHash, u24(entry.tbs.length), entry.tbs];
}
