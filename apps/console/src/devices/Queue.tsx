import type { ReactNode } from 'react';
import { call } from '../api/call.ts';
import { Card } from '../ui/Page.tsx';
import { Paged } from '../ui/Paged.tsx';
import { Empty } from '../ui/states.tsx';
import { Time } from '../ui/Time.tsx';
import { Approve, Block } from './decisions.tsx';
import { DeviceLink, Evidence, Identifiers } from './labels.tsx';

export function Queue(): ReactNode {
  return (
    <Card
      title="Approval queue"
      lead="These gave valid evidence, but nobody has listed them. Once approved, each must try again."
    >
      <Paged
        label="Waiting devices"
        fetchPage={(page, options) => call('listDevices', { state: 'pending', ...page }, options)}
        rowKey={({ id }) => id}
        empty={
          <Empty title="No device is waiting">
            Unknown devices come here only with the setting <code>deviceUnknown: pending</code>. Without it
            they are refused.
          </Empty>
        }
        columns={[
          { header: 'Device', cell: (device) => <DeviceLink {...device} /> },
          { header: 'Known by', kind: 'wide', cell: (device) => <Identifiers {...device} /> },
          { header: 'Evidence', cell: (device) => <Evidence {...device} /> },
          { header: 'Last seen', cell: ({ seenAt }) => <Time at={seenAt} /> },
          {
            header: 'Actions',
            kind: 'actions',
            cell: (device) => (
              <>
                <Approve {...device} />
                <Block {...device} />
              </>
            ),
          },
        ]}
      />
    </Card>
  );
}
