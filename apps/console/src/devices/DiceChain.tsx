import type { ReactNode } from 'react';
import { Badge } from '../ui/Badge.tsx';
import { Fact, Facts } from '../ui/Facts.tsx';
import { Text } from '../ui/Text.tsx';
import { ClaimValue } from './Claims.tsx';

const MEASUREMENTS = {
  componentVersion: 'Version',
  securityVersion: 'Security version',
  codeHashes: 'Code',
  configurationHash: 'Configuration',
  authorityHash: 'Authority',
};

export function DiceChain({
  rootId,
  layers,
}: {
  rootId: string | null;
  layers: Record<string, unknown>[];
}): ReactNode {
  return (
    <ol className="chain" aria-label="DICE layers">
      <li className="panel">
        <div className="row">
          <Badge tone="info">root</Badge>
          <h3>The device&apos;s root key</h3>
        </div>
        <Facts>
          <Fact label="Root ID">
            <Text mono>{rootId}</Text>
          </Fact>
        </Facts>
      </li>
      {layers.map((layer, position) => (
        <li key={position} className="panel">
          <div className="row">
            <Badge tone="info">layer {position + 1}</Badge>
            <h3>
              <ClaimValue value={layer.componentName ?? 'Unnamed'} />
            </h3>
            <Badge tone={layer.mode === 'normal' ? 'good' : 'bad'}>
              <ClaimValue value={layer.mode ?? 'unknown'} /> mode
            </Badge>
          </div>
          <Facts>
            {Object.entries(MEASUREMENTS).map(
              ([claim, label]) =>
                claim in layer && (
                  <Fact key={claim} label={label}>
                    <ClaimValue value={layer[claim]} />
                  </Fact>
                ),
            )}
          </Facts>
        </li>
      ))}
    </ol>
  );
}
