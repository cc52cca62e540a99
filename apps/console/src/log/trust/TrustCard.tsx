import type { ReactNode } from 'react';
import { useLoad } from '../../api/use-load.ts';
import { FileDrop } from '../../ui/FileDrop.tsx';
import { plural } from '../../ui/format.ts';
import { Card } from '../../ui/Page.tsx';
import { Notice } from '../../ui/states.tsx';
import { Text } from '../../ui/Text.tsx';
import { findOutdated } from '../reading/trees.ts';
import type { GivenTrust } from './use-trust.ts';

const MAX_BYTES = 2 * 1024 * 1024;

const CAVEAT = (
  <p className="muted">
    This page itself comes from the server. If you distrust the server, use <code>rootline log audit</code>.
  </p>
);

function Outdated({ trust }: { trust: GivenTrust }): ReactNode {
  const load = useLoad(trust.fingerprint, () => findOutdated(trust));
  // If the server cannot be reached, whatever else needs it says so.
  if (load.state !== 'loaded' || load.value === undefined) return null;
  return (
    <Notice tone="warning">
      <Text>{`${load.value}. Or it is that of another installation.`}</Text>
    </Notice>
  );
}

export function TrustCard(props: {
  trust: GivenTrust | undefined;
  onChange: (file: Uint8Array | undefined) => void;
}): ReactNode {
  const { trust, onChange } = props;
  if (!trust) {
    return (
      <Card title="Nothing is verified yet">
        <div className="columns">
          <div className="stack">
            <p>
              Give this browser the installation’s <code>trust.json</code>, and it verifies what the log
              shows. Get the file from the operator, by a channel that you already trust: it is never fetched
              from the server.
            </p>
            {CAVEAT}
          </div>
          <FileDrop
            label="trust.json"
            hint="It stays in this browser."
            maxBytes={MAX_BYTES}
            onFile={({ bytes }) => onChange(bytes)}
          />
        </div>
      </Card>
    );
  }
  return (
    <Card
      title="Verifying with your trust.json"
      lead={
        <>
          {plural(trust.trees.length, 'tree')}, {plural(trust.roots.length, 'root')}, SHA-256{' '}
          <Text mono>{trust.fingerprint}</Text>
        </>
      }
      actions={
        <button type="button" onClick={() => onChange(undefined)}>
          Forget trust.json
        </button>
      }
    >
      <Outdated trust={trust} />
      {CAVEAT}
    </Card>
  );
}
