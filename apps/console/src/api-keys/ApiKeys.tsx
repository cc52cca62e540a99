import type { ApiKey } from '@rootline/contracts/api';
import type { ReactNode } from 'react';
import { call } from '../api/call.ts';
import { Card, Page } from '../ui/Page.tsx';
import { Paged } from '../ui/Paged.tsx';
import { Empty } from '../ui/states.tsx';
import { Text } from '../ui/Text.tsx';
import { CreateApiKey } from './CreateApiKey.tsx';
import { RevokeCredential, LIFE_COLUMNS } from './credentials.tsx';
import { Scope } from './ScopeFields.tsx';

function Revoke({ id, owner, role }: ApiKey): ReactNode {
  return (
    <RevokeCredential operation="revokeApiKey" id={id} subject={owner}>
      The {role} key <Text mono>{id}</Text> of{' '}
      <strong>
        <Text>{owner}</Text>
      </strong>{' '}
      stops working for good. Certificates that it has issued stay valid.
    </RevokeCredential>
  );
}

export function ApiKeys(): ReactNode {
  return (
    <Page title="API keys" lead="Credentials for services and scripts." actions={<CreateApiKey />}>
      <Card title="Keys">
        <Paged
          label="API keys"
          fetchPage={(page, options) => call('listApiKeys', page, options)}
          rowKey={({ id }) => id}
          empty={
            <Empty title="No API keys">
              An administrator creates one for each service that calls Rootline.
            </Empty>
          }
          columns={[
            {
              header: 'Owner',
              cell: ({ owner, id }) => (
                <>
                  <Text>{owner}</Text>
                  <small>
                    <Text mono>{id}</Text>
                  </small>
                </>
              ),
            },
            { header: 'Role', cell: ({ role }) => role },
            {
              header: 'May issue',
              kind: 'wide',
              cell: (key) => (key.role === 'admin' ? 'anything' : <Scope {...key} />),
            },
            ...LIFE_COLUMNS,
            {
              header: 'Actions',
              kind: 'actions',
              cell: (key) => key.status === 'valid' && <Revoke {...key} />,
            },
          ]}
        />
      </Card>
    </Page>
  );
}
