import type { ReactNode } from 'react';
import { call } from '../api/call.ts';
import { useCall } from '../api/use-load.ts';
import { Status } from '../ui/Badge.tsx';
import { Fact, Facts } from '../ui/Facts.tsx';
import { Card, Page } from '../ui/Page.tsx';
import { Paged } from '../ui/Paged.tsx';
import { Empty, Loaded } from '../ui/states.tsx';
import { Clipped, Text } from '../ui/Text.tsx';
import { TextList } from '../ui/TextList.tsx';
import { Time } from '../ui/Time.tsx';
import { ChangeAccount } from './account-forms.tsx';
import { Keys } from './Keys.tsx';
import { usageThisMonth } from './usage.ts';

function Signatures({ account }: { account: string }): ReactNode {
  return (
    <Card title="Signatures">
      <Paged
        label="Signatures"
        fetchPage={(page, options) => call('listSignatures', { account, ...page }, options)}
        rowKey={({ id }) => id}
        empty={
          <Empty title="Nothing signed yet">
            Members sign with <code>rootline sign</code>, or through the API.
          </Empty>
        }
        columns={[
          {
            header: 'Signed',
            cell: ({ artifactName, artifactDigest, format, count }) => (
              <>
                <Text>{artifactName ?? `${count} × ${format}`}</Text>
                {artifactDigest && (
                  <small>
                    <Text mono>{artifactDigest}</Text>
                  </small>
                )}
              </>
            ),
          },
          {
            header: 'Key',
            cell: ({ key, version }) => (
              <>
                <span className="nowrap">{key}</span>
                <small className="nowrap">version {version}</small>
              </>
            ),
          },
          { header: 'By', cell: ({ actor }) => <Clipped>{actor}</Clipped> },
          { header: 'When', cell: ({ createdAt }) => <Time at={createdAt} /> },
        ]}
      />
    </Card>
  );
}

export function AccountPage({ account }: { account: string }): ReactNode {
  const load = useCall('getSigningAccount', { account });
  return (
    <Page
      title={account}
      parent={{ href: '/signing', title: 'Signing' }}
      actions={load.state === 'loaded' && <ChangeAccount {...load.value} />}
    >
      <Loaded load={load}>
        {(found) => (
          <>
            <Card title="Summary">
              <Facts>
                <Fact label="State">
                  <Status>{found.disabled ? 'disabled' : 'active'}</Status>
                </Fact>
                <Fact label="Members">
                  <TextList items={found.members} />
                </Fact>
                <Fact label="Signed this month">{usageThisMonth(found)}</Fact>
                <Fact label="Created">
                  <Time at={found.createdAt} exact />
                </Fact>
              </Facts>
            </Card>
            <Keys account={account} />
            <Signatures account={account} />
          </>
        )}
      </Loaded>
    </Page>
  );
}
