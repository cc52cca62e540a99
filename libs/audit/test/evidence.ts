import { utf8 } from '@rootline/codec';
import {
  entryLeafHash,
  leafHash,
  parseDataTile,
  parseEntryBundle,
  parseProofFile,
  treeOfCheckpoint,
  type Trust,
  verifyCheckpoint,
  verifyInclusion,
} from '@rootline/tlog';

export const verifiedHead = (trust: Trust, checkpoint: string) =>
  verifyCheckpoint(checkpoint, treeOfCheckpoint(trust, checkpoint));

/** What a third party learns from one of the evidence's `entries`, without the auditor. */
export function provedEntry(trust: Trust, text: string) {
  const { checkpoint, index, hashes, extra = new Uint8Array() } = parseProofFile(utf8(text));
  const claim = { ...verifiedHead(trust, checkpoint), index, proof: hashes };
  if (treeOfCheckpoint(trust, checkpoint).kind === 'events') {
    const [event] = parseEntryBundle(extra);
    verifyInclusion({ ...claim, leafHash: leafHash(event) });
    return JSON.parse(new TextDecoder().decode(event));
  }
  const [entry] = parseDataTile(extra);
  verifyInclusion({ ...claim, leafHash: entryLeafHash(entry) });
  return entry;
}
