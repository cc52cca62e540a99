import { type Evidence, Misbehaviour } from '../misbehaviour.ts';
import type { RecordFormat } from '../reading/records.ts';
import type { VerifiedTree } from '../reading/verified-tree.ts';

/** What is wrong with an entry, before it is known where the entry is. */
export class Flaw extends Error {
  readonly evidence: Evidence;

  constructor(message: string, evidence: Evidence = { kind: 'entry-invalid', basis: 'signed' }) {
    super(message);
    this.evidence = evidence;
  }
}

/** Turns a `Flaw` into misbehaviour, with the entry and the proof that it is in the tree. */
export async function checkingEntry<Entry, Result>(
  {
    tree,
    format,
    index,
    entry,
  }: { tree: VerifiedTree; format: RecordFormat<Entry>; index: number; entry: Entry },
  check: () => Result | Promise<Result>,
): Promise<Result> {
  try {
    return await check();
  } catch (error) {
    if (!(error instanceof Flaw)) throw error;
    const { name } = tree.head.tree;
    const entries = [await tree.proofFile(index, format.encode(entry)), ...(error.evidence.entries ?? [])];
    throw new Misbehaviour(`entry ${index} of ${name}: ${error.message}`, {
      ...error.evidence,
      tree: name,
      checkpoints: [tree.head.checkpoint],
      entries,
    });
  }
}
