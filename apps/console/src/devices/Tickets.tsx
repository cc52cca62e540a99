import type { Ticket } from '@rootline/contracts/api';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { RevokeCredential, LIFE_COLUMNS } from '../api-keys/credentials.tsx';
import { call } from '../api/call.ts';
import { Action } from '../ui/Action.tsx';
import { SelectField, TextField } from '../ui/fields.tsx';
import { Card } from '../ui/Page.tsx';
import { Paged } from '../ui/Paged.tsx';
import { Empty } from '../ui/states.tsx';
import { Text } from '../ui/Text.tsx';

const USAGES = {
  token: 'The device sends it once, as its EST password or as a bearer token.',
  apple: "Put it into the ClientIdentifier of the device's ACME payload.",
};

export function CreateTicket({ deviceId }: { deviceId?: string }): ReactNode {
  return (
    <Action
      operation="createTicket"
      label="Create a ticket"
      title="Create a ticket"
      submitLabel="Create"
      onSubmit={async (form) => {
        const kind = form.text('kind') as Ticket['kind'];
        const { secret } = await call('createTicket', {
          kind,
          deviceId,
          lifetime: form.optional('lifetime'),
        });
        return { title: 'The new ticket', usage: USAGES[kind], values: { Ticket: secret } };
      }}
    >
      <p className="muted">
        {deviceId
          ? 'It works once, and enrolls its holder as this device.'
          : 'It works once, and whichever device redeems it is approved.'}
      </p>
      <SelectField
        label="For"
        name="kind"
        choices={[
          ['token', 'EST or a plain CSR'],
          ['apple', 'an Apple device'],
        ]}
      />
      <TextField label="Lifetime" name="lifetime" defaultValue="1d" hint="Such as 2h or 7d; at most 1y." />
    </Action>
  );
}

function Revoke({ id }: Ticket): ReactNode {
  return (
    <RevokeCredential operation="revokeTicket" id={id} subject={id}>
      No device can redeem <Text mono>{id}</Text> any more.
    </RevokeCredential>
  );
}

export function Tickets(): ReactNode {
  return (
    <Card title="Tickets" lead="One-time secrets with which a device enrolls." actions={<CreateTicket />}>
      <Paged
        label="Tickets"
        fetchPage={(page, options) => call('listTickets', page, options)}
        rowKey={({ id }) => id}
        empty={
          <Empty title="No tickets">
            An administrator creates one for a device that cannot attest itself.
          </Empty>
        }
        columns={[
          { header: 'Ticket', cell: ({ id }) => <Text mono>{id}</Text> },
          { header: 'Kind', cell: ({ kind }) => kind },
          {
            header: 'Device',
            cell: ({ deviceId }) =>
              deviceId ? (
                <Link href={`/devices/${deviceId}`}>
                  <Text mono>{deviceId.slice(0, 8)}</Text>
                </Link>
              ) : (
                'any'
              ),
          },
          ...LIFE_COLUMNS,
          {
            header: 'Actions',
            kind: 'actions',
            cell: (ticket) => ticket.status === 'valid' && <Revoke {...ticket} />,
          },
        ]}
      />
    </Card>
  );
}
