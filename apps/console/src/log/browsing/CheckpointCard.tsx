import { toHex } from '@rootline/codec';
import type { ReactNode } from 'react';
import { reloadAll } from '../../api/use-load.ts';
import { download } from '../../ui/download.ts';
import { Fact, Facts } from '../../ui/Facts.tsx';
import { sentence } from '../../ui/format.ts';
import { Card } from '../../ui/Page.tsx';
import { Notice } from '../../ui/states.tsx';
import { Text } from '../../ui/Text.tsx';
import { Time } from '../../ui/Time.tsx';
import { entriesText } from '../proof/path.ts';
import { describeHead } from '../reading/current-tree.ts';
import type { OpenTree } from '../reading/trees.ts';
import { Standing } from './Standing.tsx';

export function CheckpointCard({ tree }: { tree: OpenTree }): ReactNode {
  const { name, origin, size, root, frozen, verified } = tree;
  const actions = (
    <>
      <Standing tree={tree} />
      {verified && (
        <button type="button" onClick={() => download(`${name}.checkpoint`, verified.tree.head.checkpoint)}>
          Save
        </button>
      )}
      <button type="button" onClick={reloadAll}>
        Refresh
      </button>
    </>
  );
  return (
    <Card title="Checkpoint" actions={actions}>
      {verified?.warnings.map((warning) => (
        <Notice key={warning} tone="warning">
          {sentence(warning)}
        </Notice>
      ))}
      <Facts>
        <Fact label="Tree">
          <Text>{origin}</Text>, {frozen && 'frozen '}with {entriesText(size)}
        </Fact>
        <Fact label="Root">
          <Text mono>{toHex(root)}</Text>
        </Fact>
        {verified && (
          <>
            <Fact label="Signed">
              <Time exact at={verified.tree.head.timestamp} />, with both ECDSA and ML-DSA-44
            </Fact>
            <Fact label="History">
              {verified.earlier
                ? `Consistent with the last checkpoint that this browser verified (${describeHead(verified.earlier)})`
                : 'The first checkpoint that this browser has verified; later ones must extend it'}
            </Fact>
          </>
        )}
      </Facts>
    </Card>
  );
}
