import type { ReactNode } from 'react';
import { Page } from '../ui/Page.tsx';
import { Tabs } from '../ui/Tabs.tsx';
import { HeldKeys } from './HeldKeys.tsx';
import { Hierarchies } from './Hierarchies.tsx';
import { Profiles } from './Profiles.tsx';

export function Issuers(): ReactNode {
  return (
    <Page title="Issuers" lead="The CAs, what they may issue, and where their keys are.">
      <Tabs
        label="Issuers"
        tabs={[
          { href: '/issuers', title: 'Hierarchies', content: <Hierarchies /> },
          { href: '/issuers/profiles', title: 'Profiles', content: <Profiles /> },
          { href: '/issuers/keys', title: 'Key custody', content: <HeldKeys /> },
        ]}
      />
    </Page>
  );
}
