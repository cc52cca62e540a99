import { type InclusionStep, type ProofFile, traceInclusion, type TreeHead } from '@rootline/tlog';
import { formatCount } from '../../ui/format.ts';

/** From a leaf to the signed root. */
export interface Path {
  readonly index: number;
  readonly size: number;
  readonly leaf: Uint8Array;
  readonly steps: readonly InclusionStep[];
}

/** Throws unless it leads there, so nothing false is ever drawn. */
export function pathOf(leaf: Uint8Array, { index, hashes }: ProofFile, { size, root }: TreeHead): Path {
  return { index, size, leaf, steps: traceInclusion({ index, size, root, leafHash: leaf, proof: hashes }) };
}

export const rangeText = ({ start, end }: InclusionStep): string =>
  end - start === 1
    ? `entry ${formatCount(start)}`
    : `entries ${formatCount(start)} to ${formatCount(end - 1)}`;

export const entriesText = (count: number): string =>
  `${formatCount(count)} ${count === 1 ? 'entry' : 'entries'}`;
