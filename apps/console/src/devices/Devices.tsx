import type { ReactNode } from 'react';
import { Page } from '../ui/Page.tsx';
import { Tabs } from '../ui/Tabs.tsx';
import { AddDevice } from './AddDevice.tsx';
import { Import } from './Import.tsx';
import { Inventory } from './Inventory.tsx';
import { Queue } from './Queue.tsx';
import { RegisterSecurityKey } from './SecurityKey.tsx';
import { Tickets } from './Tickets.tsx';

export function Devices(): ReactNode {
  return (
    <Page
      title="Devices"
      lead="What may enroll, and what it has proved."
      actions={
        <>
          <RegisterSecurityKey />
          <Import />
          <AddDevice />
        </>
      }
    >
      <Tabs
        label="Devices"
        tabs={[
          { href: '/devices', title: 'Inventory', content: <Inventory /> },
          { href: '/devices/queue', title: 'Approval queue', content: <Queue /> },
          { href: '/devices/tickets', title: 'Tickets', content: <Tickets /> },
        ]}
      />
    </Page>
  );
}
