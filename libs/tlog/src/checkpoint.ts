// Hybrid checkpoints: an RFC 6962 signature for today's tools, and an ML-DSA-44 one, under the origin's name.
import { bytesEqual } from '@rootline/codec';
import type { PublicKey, Signer } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import {
  assertValidOrigin,
  formatCheckpointText,
  parseCheckpointText,
  type TreeState,
} from './checkpoint-text.ts';
import { EMPTY_ROOT } from './hashing.ts';
import { noteVerifier } from './note-key.ts';
import { formatNote, type NoteVerifier, parseNote, verifyNoteSignature } from './note.ts';
import { cosignWithMlDsa, signTreeHead } from './signature-types.ts';
import { isCount } from './tree-shape.ts';

export interface TreeHead extends TreeState {
  /** Milliseconds since the epoch. */
  readonly timestamp: number;
}

export interface LogKeys {
  readonly origin: string;
  readonly ecdsa: PublicKey;
  readonly mlDsa: PublicKey;
}

export interface LogSigners {
  readonly ecdsa: Signer;
  readonly mlDsa: Signer;
}

/** Checks everything before it asks for a signature: a signed head cannot be taken back. */
export async function signCheckpoint(head: TreeHead, { ecdsa, mlDsa }: LogSigners): Promise<string> {
  const { origin, timestamp } = head;
  const text = formatCheckpointText(head);
  assertPossibleTree(head);
  if (!isCount(timestamp)) {
    throw new PkiError('CHECKPOINT_MALFORMED', `${timestamp} is not a whole number of milliseconds`);
  }
  const keys = verifiersOf({ origin, ecdsa: ecdsa.publicKey, mlDsa: mlDsa.publicKey });
  const [classical, postQuantum] = await Promise.all([
    signTreeHead(head, timestamp, ecdsa),
    cosignWithMlDsa(origin, head, timestamp, mlDsa),
  ]);
  const signatures = [
    { name: origin, keyId: keys.ecdsa.keyId, signature: classical },
    { name: origin, keyId: keys.mlDsa.keyId, signature: postQuantum },
  ];
  return formatNote({ text, signatures });
}

/** Demands the origin and both signatures. Freshness and consistency are left to the caller. */
export function verifyCheckpoint(checkpoint: string, keys: LogKeys): TreeHead {
  const { ecdsa, mlDsa } = verifiersOf(keys);
  const note = parseNote(checkpoint);
  const tree = parseCheckpointText(note.text);
  // Neither signature would cover a fourth line.
  if (!tree || tree.extensionLines.length > 0) {
    throw new PkiError('CHECKPOINT_MALFORMED', 'a checkpoint is three lines: origin, size and base64 root');
  }
  if (tree.origin !== keys.origin) {
    throw new PkiError(
      'CHECKPOINT_WRONG_ORIGIN',
      `the checkpoint belongs to another log than ${keys.origin}`,
    );
  }
  assertPossibleTree(tree);

  const { timestamp } = verifyNoteSignature(note, ecdsa);
  // The ML-DSA line has whole seconds. Without this bound, forging ECDSA would make an old head look fresh.
  if (timestamp >= verifyNoteSignature(note, mlDsa).timestamp + 1000) {
    throw new PkiError('CHECKPOINT_TIME_MISMATCH', 'the ECDSA signature is dated after the ML-DSA one');
  }
  return { origin: tree.origin, size: tree.size, root: tree.root, timestamp };
}

/** The `tree_head_signature` of RFC 6962 §4.3, from a checkpoint that has been verified. */
export function treeHeadSignatureOf(checkpoint: string, keys: LogKeys): Uint8Array {
  const { name, keyId } = verifiersOf(keys).ecdsa;
  const line = parseNote(checkpoint).signatures.find(
    (one) => one.name === name && bytesEqual(one.keyId, keyId),
  );
  if (!line) throw new PkiError('NOTE_SIGNATURE_MISSING', `there is no ECDSA signature by ${name}`);
  // After the time.
  return line.signature.subarray(8);
}

/** The vkeys of the log: type 05, then type 06. */
export function checkpointVerifierKeys(keys: LogKeys): string[] {
  const { ecdsa, mlDsa } = verifiersOf(keys);
  return [ecdsa.vkey, mlDsa.vkey];
}

function verifiersOf({ origin, ecdsa, mlDsa }: LogKeys): { ecdsa: NoteVerifier; mlDsa: NoteVerifier } {
  assertValidOrigin(origin);
  return {
    ecdsa: noteVerifier('rfc6962', origin, ecdsa),
    mlDsa: noteVerifier('ml-dsa-44-cosignature', origin, mlDsa),
  };
}

// No proof ever involves the empty tree, so nothing else would notice a wrong root there.
function assertPossibleTree({ size, root }: TreeState): void {
  if (size === 0 && !bytesEqual(root, EMPTY_ROOT)) {
    throw new PkiError('CHECKPOINT_MALFORMED', 'a tree of size 0 must have the empty root');
  }
}
