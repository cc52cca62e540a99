import type { ReactNode } from 'react';
import { call } from '../api/call.ts';
import { SearchLink } from '../certificates/links.tsx';
import { formatAlgorithm } from '../ui/algorithms.ts';
import { Status } from '../ui/Badge.tsx';
import { Card } from '../ui/Page.tsx';
import { Paged } from '../ui/Paged.tsx';
import { Empty } from '../ui/states.tsx';
import { Text } from '../ui/Text.tsx';
import { TextList } from '../ui/TextList.tsx';
import { Time } from '../ui/Time.tsx';

export function AcmeAccounts(): ReactNode {
  return (
    <Card title="Accounts">
      <Paged
        label="ACME accounts"
        fetchPage={(page, options) => call('listAcmeAccounts', page, options)}
        rowKey={({ id }) => id}
        empty={
          <Empty title="No accounts yet">
            Point certbot, lego or Caddy at the directory above, and it makes one.
          </Empty>
        }
        columns={[
          {
            header: 'Account',
            cell: ({ id, externalKeyId }) =>
              externalKeyId === null ? (
                <SearchLink owner={`acme:${id}`}>
                  <Text mono>{id}</Text>
                </SearchLink>
              ) : (
                <Text mono>{id}</Text>
              ),
          },
          {
            header: 'Contacts',
            kind: 'wide',
            cell: ({ contacts }) => (
              <TextList items={contacts.map((contact) => contact.replace(/^mailto:/, ''))} />
            ),
          },
          { header: 'Status', cell: ({ status }) => <Status>{status}</Status> },
          { header: 'Key', cell: ({ keyType }) => formatAlgorithm(keyType) },
          { header: 'External key', cell: ({ externalKeyId }) => <Text mono>{externalKeyId}</Text> },
          { header: 'Created', cell: ({ createdAt }) => <Time at={createdAt} /> },
        ]}
      />
    </Card>
  );
}
