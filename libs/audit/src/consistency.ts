import { bytesEqual } from '@rootline/codec';
import { codeOf, PkiError } from '@rootline/errors';
import { type Evidence, Misbehaviour } from './misbehaviour.ts';
import { type Head, timeText } from './reading/heads.ts';
import { VerifiedTree } from './reading/verified-tree.ts';
import type { LogSource } from './sources/source.ts';

function conflict(message: string, heads: [Head, Head], evidence: Omit<Evidence, 'tree'>): Misbehaviour {
  const { name } = heads[0].tree;
  const checkpoints = heads.map(({ checkpoint }) => checkpoint);
  return new Misbehaviour(`${name} ${message}`, { ...evidence, tree: name, checkpoints });
}

/** What two checkpoints of one tree prove by themselves. */
export function assertCompatible(one: Head, other: Head): void {
  const [smaller, larger] = one.size <= other.size ? [one, other] : [other, one];
  if (smaller.size === larger.size) {
    if (bytesEqual(smaller.root, larger.root)) return;
    throw conflict(`has two signed roots for size ${larger.size}`, [smaller, larger], {
      kind: 'split-view',
      basis: 'signed',
    });
  }
  if (smaller.timestamp > larger.timestamp) {
    throw conflict(
      `was rolled back: it signed size ${larger.size} at ${timeText(larger.timestamp)}, and then size ${smaller.size}`,
      [smaller, larger],
      { kind: 'rollback', basis: 'signed' },
    );
  }
}

export async function assertExtends(tree: VerifiedTree, smaller: Head): Promise<void> {
  const root = await tree.rootAt(smaller.size);
  if (bytesEqual(root, smaller.root)) return;
  throw conflict(
    `has forked: its signed tree of size ${tree.head.size} does not begin with that of size ${smaller.size}`,
    [smaller, tree.head],
    {
      kind: 'split-view',
      basis: 'signed',
      consistency: { root, proof: await tree.consistencyProof(smaller.size) },
    },
  );
}

/**
 * Throws on a fork between the served tree and another head. If the served one is the smaller, it resolves
 * with what to report should that last. A stale cache still has the larger tree's tiles; a log that lacks
 * them has lost entries.
 */
export async function reconcile(
  served: VerifiedTree,
  known: Head,
  { source, isCopy }: { source: LogSource; isCopy: boolean },
): Promise<PkiError | undefined> {
  const { head } = served;
  assertCompatible(head, known);
  if (known.size <= head.size) return assertExtends(served, known).then(() => undefined);

  const sizes = `is served at size ${head.size}, though it has signed size ${known.size}`;
  try {
    await assertExtends(await VerifiedTree.open(source, known), head);
  } catch (error) {
    if (codeOf(error) !== 'AUDIT_FILE_MISSING') throw error;
    if (!isCopy)
      return conflict(`${sizes}, and the later entries are gone`, [head, known], {
        kind: 'rollback',
        basis: 'served',
      });
  }
  return new PkiError(
    'AUDIT_CHECKPOINT_BEHIND',
    `${head.tree.name} ${sizes}: this is a stale copy, or a rollback that no signature proves yet`,
  );
}
