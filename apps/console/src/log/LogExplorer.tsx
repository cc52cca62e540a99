import './no-eval.ts';
import './log.css';
import { readCatalogue } from '@rootline/audit/reading';
import type { ReactNode } from 'react';
import { Link, useRoute, useSearchParams } from 'wouter';
import { useLoad } from '../api/use-load.ts';
import { Page } from '../ui/Page.tsx';
import { Empty, Notice } from '../ui/states.tsx';
import { Text } from '../ui/Text.tsx';
import { TreeView } from './browsing/TreeView.tsx';
import { CheckView } from './checking/CheckView.tsx';
import { entryHref } from './entry-text.ts';
import { server } from './reading/source.ts';
import type { ListedTree } from './reading/trees.ts';
import { Judged } from './Refusal.tsx';
import { TrustCard } from './trust/TrustCard.tsx';
import { type GivenTrust, useTrust } from './trust/use-trust.ts';

const CHECK_PATH = '/log/check';

function Sections({
  trees,
  trust,
}: {
  trees: readonly ListedTree[];
  trust: GivenTrust | undefined;
}): ReactNode {
  const [isChecking] = useRoute(CHECK_PATH);
  const wanted = useSearchParams()[0].get('tree');
  const listed =
    wanted === null
      ? (trees.findLast(({ kind }) => kind === 'certificates') ?? trees[0])
      : trees.find(({ name }) => name === wanted);
  const browsing = listed ? (
    <TreeView listed={listed} trust={trust} />
  ) : (
    <Empty title="No such tree">
      {trust ? 'Your trust.json' : 'The log'} has only those above. Choose one.
    </Empty>
  );
  const checking = trust ? (
    <CheckView key={trust.fingerprint} trust={trust} />
  ) : (
    <Empty title="Give a trust.json first">It holds the keys that a file is checked against.</Empty>
  );
  return (
    <>
      <nav className="tabs log-tabs" aria-label="Parts of the log">
        {trees.map((tree) => (
          <Link
            key={tree.name}
            href={entryHref(tree.name)}
            aria-current={!isChecking && tree === listed ? 'page' : undefined}
          >
            <Text>{tree.name}</Text>
            {tree.frozen && ' (frozen)'}
          </Link>
        ))}
        <Link href={CHECK_PATH} aria-current={isChecking ? 'page' : undefined}>
          Check a file
        </Link>
      </nav>
      {isChecking ? checking : browsing}
    </>
  );
}

function Explorer(): ReactNode {
  const [trust, giveTrust] = useTrust();
  const load = useLoad(trust?.fingerprint ?? '', async () => (trust ?? (await readCatalogue(server))).trees);
  return (
    <>
      <TrustCard trust={trust} onChange={giveTrust} />
      <Judged load={load}>{(trees) => <Sections trees={trees} trust={trust} />}</Judged>
    </>
  );
}

export default function LogExplorer(): ReactNode {
  return (
    <Page
      title="Transparency log"
      lead="The append-only record of certificates, revocations, signatures and administrative acts."
    >
      {'fromBase64' in Uint8Array ? (
        <Explorer />
      ) : (
        <Notice tone="warning">
          This browser is too old to read the log. Update it, or use <code>rootline log audit</code>.
        </Notice>
      )}
    </Page>
  );
}
