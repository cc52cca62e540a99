import { PkiError } from '@rootline/errors';
import type { ServiceContext } from '@rootline/host';
import type { KindName } from './kinds.ts';
import type { LiveTree } from './live-tree.ts';
import { Series } from './series.ts';
import type { Tree } from './tree.ts';

/** Every tree of the log. */
export type Forest = Readonly<Record<KindName, Series>>;

export async function openForest(context: ServiceContext): Promise<Forest> {
  return {
    certificates: await Series.open(context, 'certificates'),
    events: await Series.open(context, 'events'),
  };
}

export async function treeNamed(forest: Forest, name: string): Promise<LiveTree> {
  const live = (await forest.certificates.named(name)) ?? (await forest.events.named(name));
  if (!live) throw new PkiError('NOT_FOUND', 'the log has no such tree');
  return live;
}

/** As stored at this moment. */
export async function listTrees(
  forest: Forest,
): Promise<(Tree & { frozen: boolean; restoredAt: Date | undefined })[]> {
  const kinds = await Promise.all(Object.values(forest).map((series) => series.reload()));
  return kinds.flatMap((trees) =>
    trees.map(({ tree }, at) => ({
      ...tree,
      frozen: at < trees.length - 1,
      restoredAt: forest[tree.kind].restoredAt(tree.name),
    })),
  );
}

export async function certificateTree(forest: Forest, name: string): Promise<LiveTree> {
  const live = await forest.certificates.named(name);
  if (!live) throw new PkiError('NOT_FOUND', 'the log has no such tree of certificates');
  return live;
}
