import type { PkiError } from '@rootline/errors';
import { assertCompatible, reconcile } from './consistency.ts';
import type { AuditOptions } from './options.ts';
import { assertKnowsRoots, assertKnowsTrees, readCatalogue, trustOutdated } from './reading/catalogue.ts';
import { type Head, readHead, readHeadIfPresent } from './reading/heads.ts';
import { VerifiedTree } from './reading/verified-tree.ts';
import { entriesLost, isLostToRestore } from './restores.ts';

export interface Survey {
  readonly trees: readonly VerifiedTree[];
  readonly witnessed: readonly Head[];
  readonly isCopy: boolean;
  /** Set if a tree is served smaller than it is known to be. */
  readonly behind: PkiError | undefined;
}

/** Reads every tree's checkpoint, and holds it against all other checkpoints of that tree. */
export async function survey({
  source,
  trust,
  state,
  given = [],
  witnesses,
  keep,
  acceptsRestore,
}: AuditOptions): Promise<Survey> {
  if (acceptsRestore) state.forgetLostTrees(trust);
  const saved = state.headsUnder(trust);
  const heads: Head[] = [];
  const witnessed: Head[] = [];
  // A revocation follows its certificate, and a checkpoint its cosigned one, so they are read in the other order.
  for (const tree of trust.trees.toSorted(
    (a, b) => Number(b.kind === 'events') - Number(a.kind === 'events'),
  )) {
    const cosigned = (witnesses ?? keep) && (await readHeadIfPresent(source, tree, 'witnessed-checkpoint'));
    if (cosigned) witnessed.push(cosigned);
    heads.unshift(await readHead(source, tree));
  }
  let others = [...saved, ...given, ...witnessed];
  for (const head of heads) {
    const lost = others.filter((one) => isLostToRestore(one, head));
    for (const one of lost) {
      assertCompatible(one, head);
      if (!acceptsRestore) throw entriesLost(one, head);
      if (saved.includes(one)) state.cutBackTo(head);
    }
    others = others.filter((one) => !lost.includes(one));
  }
  const othersOf = ({ tree }: Head): Head[] => others.filter((one) => one.tree.name === tree.name);
  // Before any tile, which a log could withhold to hide what its signatures prove.
  for (const head of heads)
    for (const one of othersOf(head))
      for (const other of [head, ...othersOf(head)]) assertCompatible(one, other);

  // After the heads, so that it shows any freeze that came before them.
  const catalogue = await readCatalogue(source);
  const { isCopy } = catalogue;
  const trees: VerifiedTree[] = [];
  let behind: PkiError | undefined;
  for (const { name } of trust.trees) {
    const head = heads.find(({ tree }) => tree.name === name) as Head;
    const tree = await VerifiedTree.open(source, head);
    for (const other of othersOf(head)) {
      const lag = await reconcile(tree, other, { source, isCopy });
      if (behind?.code !== 'LOG_MISBEHAVING') behind = lag ?? behind;
    }
    trees.push(tree);
  }
  if (behind) return { trees, witnessed, isCopy, behind };

  assertKnowsTrees(trust, catalogue);
  await assertKnowsRoots(trust, source);
  for (const kind of ['certificates', 'events']) {
    if (!trust.trees.some((tree) => tree.kind === kind && !tree.frozen))
      throw trustOutdated(`it has no active tree of ${kind}`);
  }
  // Only now, or the tiles of a fork would be kept.
  const kept = keep && (await Promise.all(trees.map(({ head }) => VerifiedTree.open(source, head, keep))));
  return { trees: kept ?? trees, witnessed, isCopy, behind };
}
