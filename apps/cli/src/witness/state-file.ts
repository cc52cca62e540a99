import { decodeText, toHex, utf8 } from '@rootline/codec';
import { sha256 } from '@rootline/crypto';
import { z } from 'zod';

export interface WitnessState {
  readonly name: string;
  /** They tie the state to its keys. */
  readonly verifierKeys: readonly string[];
  /** The last of each log, with its cosignatures. */
  readonly checkpoints: readonly string[];
}

const File = z.object({
  version: z.literal(1),
  name: z.string(),
  verifierKeys: z.array(z.string()),
  checkpoints: z.array(z.string()),
  sha256: z.string(),
});

// Without it, a changed origin or a dropped line would pass for a log that was never seen.
const checksumOf = ({ name, verifierKeys, checkpoints }: WitnessState): string =>
  toHex(sha256(utf8(JSON.stringify([name, verifierKeys, checkpoints]))));

export function formatState(state: WitnessState): string {
  return `${JSON.stringify({ version: 1, ...state, sha256: checksumOf(state) }, null, 2)}\n`;
}

/** Undefined if it is damaged. */
export function parseState(file: Uint8Array): WitnessState | undefined {
  try {
    const state = File.parse(JSON.parse(decodeText(file)));
    return state.sha256 === checksumOf(state) ? state : undefined;
  } catch {
    return undefined;
  }
}
