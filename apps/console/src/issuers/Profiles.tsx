import type { ReactNode } from 'react';
import { useCall } from '../api/use-load.ts';
import { SearchLink } from '../certificates/links.tsx';
import { formatAlgorithm } from '../ui/algorithms.ts';
import { plural } from '../ui/format.ts';
import { Card } from '../ui/Page.tsx';
import { Loaded } from '../ui/states.tsx';
import { Table } from '../ui/Table.tsx';

const ACME = { open: 'any account', bound: 'bound accounts', off: 'no' };
const UNITS = Object.entries({ day: 86_400, hour: 3600, minute: 60 });

function formatLifetime(seconds: number): string {
  const [unit, length] = UNITS.find(([, each]) => seconds % each === 0) ?? ['second', 1];
  return plural(seconds / length, unit);
}

export function Profiles(): ReactNode {
  return (
    <Card title="Profiles" lead="They come from the configuration, and change with a restart.">
      <Loaded load={useCall('listProfiles', {})}>
        {({ items }) => (
          <Table
            label="Profiles"
            rows={items}
            rowKey={({ name }) => name}
            columns={[
              { header: 'Profile', cell: ({ name }) => <SearchLink profile={name}>{name}</SearchLink> },
              { header: 'Hierarchy', cell: ({ hierarchy }) => hierarchy },
              { header: 'Lifetime', cell: ({ lifetimeSeconds }) => formatLifetime(lifetimeSeconds) },
              { header: 'Usages', cell: ({ usages }) => usages.join(', ') },
              { header: 'Keys', cell: ({ keyTypes }) => keyTypes?.map(formatAlgorithm).join(', ') ?? 'any' },
              { header: 'Over ACME', cell: ({ acme }) => ACME[acme] },
            ]}
          />
        )}
      </Loaded>
    </Card>
  );
}
