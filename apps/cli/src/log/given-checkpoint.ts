import { type Head, headOf } from '@rootline/audit';
import { decodeText } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import { treeOfCheckpoint, type Trust } from '@rootline/tlog';

const NOTE = /^.+\n\d+\n[A-Za-z\d+/]{43}=\n\n(?:— .+\n)+/gm;

/** The checkpoints in a file, such as a `.tlog-proof`, however it was saved. Each must verify. */
export function checkpointsIn(bytes: Uint8Array, trust: Trust): Head[] {
  const lines = decodeText(bytes).split('\n');
  const notes = `${lines.map((line) => line.trim()).join('\n')}\n`.match(NOTE);
  if (!notes)
    throw new PkiError(
      'CHECKPOINT_MALFORMED',
      'it holds no signed checkpoint; if it was edited, save it as UTF-8',
    );
  return notes.map((note) => headOf(treeOfCheckpoint(trust, note), note));
}
