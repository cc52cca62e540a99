import type { ReactNode } from 'react';
import { PREFIX } from '../api/location.ts';
import { Page } from '../ui/Page.tsx';
import { Tabs } from '../ui/Tabs.tsx';
import { AcmeAccounts } from './AcmeAccounts.tsx';
import { ExternalKeys } from './ExternalKeys.tsx';
import { Failures } from './Failures.tsx';

export function Acme(): ReactNode {
  return (
    <Page
      title="ACME"
      lead={
        <>
          Clients start at <code>{`${location.origin}${PREFIX}/acme/directory`}</code>
        </>
      }
    >
      <Tabs
        label="ACME"
        tabs={[
          { href: '/acme', title: 'Accounts', content: <AcmeAccounts /> },
          { href: '/acme/keys', title: 'External keys', content: <ExternalKeys /> },
          { href: '/acme/failures', title: 'Failures', content: <Failures /> },
        ]}
      />
    </Page>
  );
}
