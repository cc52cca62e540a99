import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { formatCount } from '../../ui/format.ts';
import { Card } from '../../ui/Page.tsx';
import { Notice } from '../../ui/states.tsx';
import { Text } from '../../ui/Text.tsx';
import { entryHref } from '../entry-text.ts';
import { EntryFacts } from '../EntryFacts.tsx';
import { ProofCard } from '../proof/ProofCard.tsx';
import type { Finding } from './finding.ts';

function CheckList({
  title,
  kind,
  lines,
}: {
  title: string;
  kind: string;
  lines: readonly string[];
}): ReactNode {
  return (
    <Card title={title}>
      <ul className={`check-list ${kind}`}>
        {lines.map((line) => (
          <li key={line}>
            <Text>{line}</Text>
          </li>
        ))}
      </ul>
    </Card>
  );
}

export function FindingView({ finding }: { finding: Finding }): ReactNode {
  const { summary, checked, unchecked, tree, entry, path } = finding;
  return (
    <>
      <Notice tone="good">
        <h2 className="verdict">Verified</h2>
        <p>
          <Text>{summary}</Text>
        </p>
      </Notice>
      <div className="columns">
        <CheckList title="Checked in this browser" kind="done" lines={checked} />
        <CheckList title="Not checked" kind="undone" lines={unchecked} />
      </div>
      <div className="columns">
        <Card
          title={`Entry ${formatCount(entry.index)} of ${tree}`}
          actions={<Link href={entryHref(tree, { index: entry.index })}>Show in the log</Link>}
        >
          <EntryFacts entry={entry} />
        </Card>
        <ProofCard path={path} />
      </div>
    </>
  );
}
