import { toHex } from '@rootline/codec';
import type { ReactNode } from 'react';
import { formatCount } from '../../ui/format.ts';
import { Card } from '../../ui/Page.tsx';
import { Table } from '../../ui/Table.tsx';
import { Text } from '../../ui/Text.tsx';
import { type Path, rangeText } from './path.ts';
import { PathDrawing } from './PathDrawing.tsx';

/** For a grid of columns, across which the table goes. */
export function ProofCard({ path, actions }: { path: Path; actions?: ReactNode }): ReactNode {
  const rows = [
    { step: `The leaf of entry ${formatCount(path.index)}`, hash: null, parent: path.leaf },
    ...path.steps.map((one) => ({ ...one, step: `Join ${rangeText(one)}, on the ${one.side}` })),
  ];
  const lead =
    path.steps.length === 0
      ? 'The tree has one entry, whose hash is the signed root.'
      : 'The log gave the hashes at the sides. This browser computed those in the middle, and arrived at the signed root.';
  return (
    <>
      <Card title="Proof of inclusion" lead={lead} actions={actions}>
        <PathDrawing path={path} />
      </Card>
      <details className="card proof-steps">
        <summary>The path as a table</summary>
        <Table
          label="Steps from the leaf to the root"
          rows={rows}
          rowKey={(_, position) => position}
          columns={[
            { header: 'Step', cell: ({ step }) => step },
            { header: 'Given', cell: ({ hash }) => <Text mono>{hash && toHex(hash)}</Text> },
            { header: 'Computed', cell: ({ parent }) => <Text mono>{toHex(parent)}</Text> },
          ]}
        />
      </details>
    </>
  );
}
