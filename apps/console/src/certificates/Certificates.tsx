import type { CertificateSummary, Input } from '@rootline/contracts/api';
import type { ReactNode } from 'react';
import { call } from '../api/call.ts';
import { ExportButton } from '../csv/ExportButton.tsx';
import { formatAlgorithm } from '../ui/algorithms.ts';
import { Status } from '../ui/Badge.tsx';
import { Card, Page } from '../ui/Page.tsx';
import { type FetchPage, Paged } from '../ui/Paged.tsx';
import { Empty } from '../ui/states.tsx';
import { Clipped } from '../ui/Text.tsx';
import { Time } from '../ui/Time.tsx';
import { useFilters } from '../ui/use-filters.ts';
import { Issue } from './Issue.tsx';
import { NameLink, SearchLink } from './links.tsx';
import { FILTERS, SearchForm } from './SearchForm.tsx';

const CSV: Record<string, (row: CertificateSummary) => string | null> = {
  names: ({ names }) => names.map(({ value }) => value).join(' '),
  ...Object.fromEntries(
    (
      [
        'serial',
        'kind',
        'status',
        'owner',
        'profile',
        'issuer',
        'form',
        'keyAlgorithm',
        'altKeyAlgorithm',
        'notBefore',
        'notAfter',
        'revokedAt',
        'revocationReason',
      ] as const
    ).map((field) => [field, (row: CertificateSummary) => row[field]]),
  ),
};

export function Certificates(): ReactNode {
  const [filters, setFilters] = useFilters(FILTERS);
  // The server judges whatever was typed into the URL.
  const fetchPage: FetchPage<CertificateSummary> = (page, options) =>
    call('searchCertificates', { ...(filters as Input<'searchCertificates'>), ...page }, options);
  const empty =
    Object.keys(filters).length > 0 ? (
      <Empty title="No certificate matches">
        A name must be whole, or begin with a dot for all below it. <SearchLink>Clear the filters</SearchLink>{' '}
        to see them all.
      </Empty>
    ) : (
      <Empty title="No certificates yet">Issue one from a CSR, or point an ACME client at this server.</Empty>
    );
  return (
    <Page
      title="Certificates"
      lead="All that Rootline has issued."
      actions={
        <>
          <ExportButton file="certificates.csv" fetchPage={fetchPage} columns={CSV} />
          <Issue />
        </>
      }
    >
      <Card title="Search">
        <SearchForm filters={filters} onSearch={setFilters} />
        <Paged
          label="Certificates"
          query={JSON.stringify(filters)}
          fetchPage={fetchPage}
          rowKey={({ serial }) => serial}
          empty={empty}
          columns={[
            { header: 'Name', cell: (row) => <NameLink {...row} /> },
            { header: 'Status', cell: ({ status }) => <Status>{status}</Status> },
            { header: 'Expires', cell: ({ notAfter }) => <Time at={notAfter} /> },
            { header: 'Signature', cell: ({ form }) => <span className="nowrap">{form}</span> },
            {
              header: 'Key',
              cell: (row) => (
                <>
                  {formatAlgorithm(row.keyAlgorithm)}
                  {row.altKeyAlgorithm && <small>+ {formatAlgorithm(row.altKeyAlgorithm)}</small>}
                </>
              ),
            },
            {
              header: 'Owner',
              cell: ({ owner }) => <Clipped>{owner}</Clipped>,
            },
          ]}
        />
      </Card>
    </Page>
  );
}
