import type { CertificateSummary } from '@rootline/contracts/api';
import type { ReactNode } from 'react';
import { call } from '../api/call.ts';
import { NameLink, SearchLink } from '../certificates/links.tsx';
import { Card } from '../ui/Page.tsx';
import { Paged } from '../ui/Paged.tsx';
import { Empty } from '../ui/states.tsx';
import { Clipped } from '../ui/Text.tsx';
import { Time } from '../ui/Time.tsx';

const SOONEST = { status: 'valid', order: 'soonest' } as const;

export function Expiring(): ReactNode {
  return (
    <Card title="Next to expire" actions={<SearchLink {...SOONEST}>All, by expiry</SearchLink>}>
      <Paged<CertificateSummary>
        label="Next to expire"
        rowKey={({ serial }) => serial}
        fetchPage={async (_, options) => ({
          items: (await call('searchCertificates', { ...SOONEST, limit: 8 }, options)).items,
        })}
        empty={<Empty title="No valid certificates">Issue one, and it appears here.</Empty>}
        columns={[
          { header: 'Name', cell: (row) => <NameLink {...row} /> },
          {
            header: 'Owner',
            cell: ({ owner }) => <Clipped>{owner}</Clipped>,
          },
          { header: 'Expires', cell: ({ notAfter }) => <Time at={notAfter} /> },
        ]}
      />
    </Card>
  );
}
