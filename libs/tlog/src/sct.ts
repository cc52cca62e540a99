// Signed certificate timestamps: RFC 6962 §3.2.
import { bytesEqual, concatBytes, TlsReader, u64, u8, v16 } from '@rootline/codec';
import type { PublicKey, Signer } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import {
  type EntryPlace,
  leafIndexExtension,
  merkleTreeLeaf,
  readLeafIndex,
  type SignedEntry,
} from './entry.ts';
import { HASH_LENGTH, leafHash } from './hashing.ts';
import { digitallySign, logId, verifyDigitallySigned } from './log-key.ts';

const VERSION_1 = 0;

export interface Sct {
  readonly logId: Uint8Array;
  /** Milliseconds since the epoch. */
  readonly timestamp: number;
  readonly extensions: Uint8Array;
  /** The whole `digitally-signed` structure, as `add-chain` returns it. */
  readonly signature: Uint8Array;
}

/** What a log has promised: this leaf is, or will be, in its tree. A plain RFC 6962 log names no index. */
export interface PromisedLeaf {
  readonly leafHash: Uint8Array;
  readonly index: number | undefined;
}

/** Sign only for an entry that is in the tree at that place: an SCT cannot be taken back. */
export async function signSct(entry: SignedEntry & EntryPlace, signer: Signer): Promise<Sct> {
  const { timestamp, index } = entry;
  const extensions = leafIndexExtension(index);
  const signature = await digitallySign(merkleTreeLeaf(entry, timestamp, extensions), signer);
  return { logId: logId(signer.publicKey), timestamp, extensions, signature };
}

export function encodeSct(sct: Sct): Uint8Array {
  return concatBytes(u8(VERSION_1), sct.logId, u64(sct.timestamp), v16(sct.extensions), sct.signature);
}

/** Reads the binary form. Nothing in the result is verified. */
export function parseSct(bytes: Uint8Array): Sct {
  const reader = new TlsReader(bytes);
  if (reader.u8() !== VERSION_1) throw new PkiError('SCT_MALFORMED', 'the SCT is not of version 1');
  const sct = {
    logId: reader.bytes(HASH_LENGTH),
    timestamp: reader.u64(),
    extensions: reader.v16(),
    signature: concatBytes(reader.bytes(2), v16(reader.v16())),
  };
  reader.end();
  return sct;
}

export function verifySct(sct: Sct, entry: SignedEntry, logKey: PublicKey, now: Date): PromisedLeaf {
  if (!bytesEqual(sct.logId, logId(logKey))) {
    throw new PkiError('SCT_WRONG_LOG', 'the SCT comes from a log with another key');
  }
  const leaf = merkleTreeLeaf(entry, sct.timestamp, sct.extensions);
  if (!verifyDigitallySigned(leaf, sct.signature, logKey)) {
    throw new PkiError('SCT_SIGNATURE_INVALID', `the SCT's signature does not cover this ${entry.type}`);
  }
  // RFC 6962 §5.2. Negated, so that an invalid date is a refusal too.
  if (!(sct.timestamp <= now.getTime()))
    throw new PkiError('SCT_IN_FUTURE', 'the SCT is dated in the future');
  return { leafHash: leafHash(leaf), index: readLeafIndex(sct.extensions) };
}
