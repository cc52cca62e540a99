import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { call } from '../api/call.ts';
import { Status } from '../ui/Badge.tsx';
import { Card, Page } from '../ui/Page.tsx';
import { Paged } from '../ui/Paged.tsx';
import { Empty } from '../ui/states.tsx';
import { TextList } from '../ui/TextList.tsx';
import { Time } from '../ui/Time.tsx';
import { CreateAccount } from './account-forms.tsx';
import { usageThisMonth } from './usage.ts';

export function Accounts(): ReactNode {
  return (
    <Page title="Signing" lead="Keys with which teams sign releases and tokens." actions={<CreateAccount />}>
      <Card title="Accounts">
        <Paged
          label="Signing accounts"
          fetchPage={(page, options) => call('listSigningAccounts', page, options)}
          rowKey={({ name }) => name}
          empty={
            <Empty title="No signing accounts">
              An administrator creates one for each team, and gives the team an API key with the role signer.
            </Empty>
          }
          columns={[
            { header: 'Account', cell: ({ name }) => <Link href={`/signing/${name}`}>{name}</Link> },
            { header: 'Members', cell: ({ members }) => <TextList items={members} /> },
            { header: 'State', cell: ({ disabled }) => <Status>{disabled ? 'disabled' : 'active'}</Status> },
            { header: 'Signed this month', cell: usageThisMonth },
            { header: 'Created', cell: ({ createdAt }) => <Time at={createdAt} /> },
          ]}
        />
      </Card>
    </Page>
  );
}
