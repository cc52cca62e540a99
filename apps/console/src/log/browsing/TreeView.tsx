import type { ReactNode } from 'react';
import { Link, useSearchParams } from 'wouter';
import { useLoad } from '../../api/use-load.ts';
import { Empty } from '../../ui/states.tsx';
import { entryHref } from '../entry-text.ts';
import { entriesText } from '../proof/path.ts';
import { type ListedTree, type OpenTree, openTree } from '../reading/trees.ts';
import { Judged } from '../Refusal.tsx';
import type { GivenTrust } from '../trust/use-trust.ts';
import { CheckpointCard } from './CheckpointCard.tsx';
import { EntryList } from './EntryList.tsx';
import { EntryView } from './EntryView.tsx';

const countOf = (text: string | null): number | undefined =>
  /^\d{1,15}$/.test(text ?? '') ? Number(text) : undefined;

function Contents({ tree }: { tree: OpenTree }): ReactNode {
  const [query] = useSearchParams();
  const index = countOf(query.get('index'));
  const checkpoint = <CheckpointCard tree={tree} />;
  if (!query.has('index')) {
    return (
      <>
        {checkpoint}
        <EntryList tree={tree} before={countOf(query.get('before'))} />
      </>
    );
  }
  return (
    <>
      {index !== undefined && index < tree.size ? (
        <EntryView tree={tree} index={index} />
      ) : (
        <Empty title="No such entry">
          The tree has {entriesText(tree.size)}, counted from 0. Refresh the checkpoint, or{' '}
          <Link href={entryHref(tree.name)}>see them all</Link>.
        </Empty>
      )}
      {checkpoint}
    </>
  );
}

export function TreeView({
  listed,
  trust,
}: {
  listed: ListedTree;
  trust: GivenTrust | undefined;
}): ReactNode {
  const load = useLoad(`${trust?.fingerprint ?? ''} ${listed.name}`, () => openTree(listed, trust));
  return <Judged load={load}>{(tree) => <Contents tree={tree} />}</Judged>;
}
