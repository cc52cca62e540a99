// When a witness may cosign: c2sp.org/tlog-witness, "add-checkpoint".
import { bytesEqual } from '@rootline/codec';
import { hasKind, PkiError } from '@rootline/errors';
import { type CheckpointText, parseCheckpointText, type TreeState } from './checkpoint-text.ts';
import { coversExtensionLines, linesBy } from './cosignature.ts';
import { EMPTY_ROOT } from './hashing.ts';
import { type Note, type NoteVerifier, parseNote } from './note.ts';
import { verifyConsistency } from './verify-proofs.ts';
import type { AddCheckpoint } from './witness-protocol.ts';

/** By origin. A checkpoint needs a signature by every one of its log's keys. */
export type WitnessedLogs = ReadonlyMap<string, readonly NoteVerifier[]>;

export interface SignedTree extends TreeState {
  readonly text: string;
  /** The text and the lines that were verified. */
  readonly checkpoint: string;
}

export type Verdict =
  | { readonly outcome: 'consistent' }
  | { readonly outcome: 'old-size-too-large' }
  | { readonly outcome: 'stale'; readonly size: number }
  | { readonly outcome: 'inconsistent'; readonly reason: string };

/** Nothing in the result is verified. */
export function parseCheckpoint(checkpoint: string): Note & CheckpointText {
  const note = parseNote(checkpoint);
  const tree = parseCheckpointText(note.text);
  if (tree) return { ...note, ...tree };
  throw new PkiError('CHECKPOINT_MALFORMED', 'a checkpoint begins with origin, size and base64 root');
}

export function authenticateCheckpoint(checkpoint: string, logs: WitnessedLogs): SignedTree {
  const note = parseCheckpoint(checkpoint);
  const { origin, size, root, text } = note;
  const verifiers = logs.get(origin);
  if (!verifiers?.length) throw new PkiError('WITNESS_LOG_UNKNOWN', 'this witness does not know the log');
  // Anyone could have added them, and a cosignature would vouch for them.
  if (note.extensionLines.length > 0 && !verifiers.some(coversExtensionLines))
    throw new PkiError('WITNESS_CHECKPOINT_UNSIGNED', "the log's keys do not cover extension lines");
  try {
    return { origin, size, root, text, checkpoint: `${text}\n${linesBy(note, verifiers)}` };
  } catch (error) {
    throw hasKind(error, 'invalid') ? new PkiError('WITNESS_CHECKPOINT_UNSIGNED', error.message) : error;
  }
}

/** `latest` is the last tree cosigned for the origin. */
export function judgeCheckpoint(
  latest: TreeState | undefined,
  next: TreeState,
  { oldSize, proof }: Omit<AddCheckpoint, 'checkpoint'>,
): Verdict {
  const inconsistent = (reason: string): Verdict => ({ outcome: 'inconsistent', reason });
  const { size, root: oldRoot } = latest ?? { size: 0, root: EMPTY_ROOT };
  if (oldSize > next.size) return { outcome: 'old-size-too-large' };
  if (oldSize !== size) return { outcome: 'stale', size };
  if (next.size === size && !bytesEqual(next.root, oldRoot))
    return inconsistent(`the tree of size ${size} has another root`);
  if (size === 0)
    return proof.length > 0 ? inconsistent('there is no proof from size 0') : { outcome: 'consistent' };
  try {
    verifyConsistency({ oldSize, oldRoot, newSize: next.size, newRoot: next.root, proof });
    return { outcome: 'consistent' };
  } catch (error) {
    if (hasKind(error, 'invalid')) return inconsistent(error.message);
    throw error;
  }
}
