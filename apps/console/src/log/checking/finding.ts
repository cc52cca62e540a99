import { type Head, headOf } from '@rootline/audit/reading';
import { codeOf } from '@rootline/errors';
import { type ProofFile, treeOfCheckpoint, type Trust } from '@rootline/tlog';
import { formatCount, sentence } from '../../ui/format.ts';
import type { Path } from '../proof/path.ts';
import { assertReaches, type CurrentTree, describeHead, openCurrentTree } from '../reading/current-tree.ts';
import type { Entry } from '../reading/entries.ts';

/** Whole sentences. */
export interface Checks {
  readonly checked: readonly string[];
  readonly unchecked: readonly string[];
}

/** There is one only for a file that has verified. */
export interface Finding extends Checks {
  readonly summary: string;
  readonly tree: string;
  readonly entry: Entry;
  readonly path: Path;
}

export const joinChecks = (...all: Partial<Checks>[]): Checks => ({
  checked: all.flatMap(({ checked = [] }) => checked),
  unchecked: all.flatMap(({ unchecked = [] }) => unchecked),
});

export const headOfProof = ({ checkpoint }: ProofFile, trust: Trust): Head =>
  headOf(treeOfCheckpoint(trust, checkpoint), checkpoint);

export const inclusionChecks = (index: number, head: Head): Checks => ({
  checked: [
    `The checkpoint of ${head.tree.name} (${describeHead(head)}) has the log’s ECDSA and ML-DSA-44 signatures, by the keys in your trust.json.`,
    `The proof leads from entry ${formatCount(index)} to that checkpoint’s root.`,
  ],
  unchecked: ['That others are shown the same log: no witness’s cosignature was checked.'],
});

export function historyChecks({ earlier, warnings }: CurrentTree): Checks {
  const unchecked = warnings.map(sentence);
  return earlier
    ? {
        checked: [`The log has kept all that this browser last saw of it (${describeHead(earlier)}).`],
        unchecked,
      }
    : {
        checked: [],
        unchecked: ['The log’s past: this browser had no earlier checkpoint of the tree.', ...unchecked],
      };
}

export async function openTreeBeyond(head: Head): Promise<{ current: CurrentTree; checks: Checks }> {
  const current = await openCurrentTree(head.tree);
  await assertReaches(current.tree, head);
  const checked = [
    `The log’s latest checkpoint (${describeHead(current.tree.head)}) is consistent with that one.`,
  ];
  return { current, checks: joinChecks({ checked }, historyChecks(current)) };
}

/** For a file that proves itself, and so does not need the server. */
export async function compareWithLog(head: Head): Promise<Partial<Checks>> {
  try {
    return (await openTreeBeyond(head)).checks;
  } catch (error) {
    if (codeOf(error) !== 'UNAVAILABLE') throw error;
    return { unchecked: ['That the log still holds it: the server could not be reached.'] };
  }
}
