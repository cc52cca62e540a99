import type { ReactNode } from 'react';
import { call } from '../api/call.ts';
import { PasskeyName } from '../session/Gate.tsx';
import { addPasskey } from '../session/store.ts';
import { Action } from '../ui/Action.tsx';
import { Card } from '../ui/Page.tsx';
import { Paged } from '../ui/Paged.tsx';
import { Empty } from '../ui/states.tsx';
import { Text } from '../ui/Text.tsx';
import { Time } from '../ui/Time.tsx';

function Add(): ReactNode {
  return (
    <Action
      operation="addPasskey"
      label="Add a passkey"
      title="Add a passkey"
      submitLabel="Add"
      onSubmit={async (form) => {
        await addPasskey(form.text('name'));
        return 'The passkey was added.';
      }}
    >
      <p className="muted">This works for 10 minutes after you sign in.</p>
      <PasskeyName />
    </Action>
  );
}

function Remove({ id, name }: { id: string; name: string }): ReactNode {
  return (
    <Action
      operation="removePasskey"
      label="Remove"
      subject={name}
      title="Remove this passkey?"
      submitLabel="Remove"
      isDangerous
      onSubmit={async () => {
        await call('removePasskey', { id });
        return 'The passkey was removed.';
      }}
    >
      <p>
        <strong>
          <Text>{name}</Text>
        </strong>{' '}
        will sign you in no more. The sessions that it began end, and this may be one.
      </p>
    </Action>
  );
}

export function Passkeys(): ReactNode {
  return (
    <Card title="Your passkeys" actions={<Add />}>
      <Paged
        label="Passkeys"
        fetchPage={(_, options) => call('listPasskeys', {}, options)}
        rowKey={({ id }) => id}
        empty={<Empty title="No passkey">Add one, or you will need a new link each time you sign in.</Empty>}
        columns={[
          { header: 'Name', cell: ({ name }) => <Text>{name}</Text> },
          { header: 'Added', cell: ({ createdAt }) => <Time at={createdAt} /> },
          { header: 'Last used', cell: ({ usedAt }) => <Time at={usedAt} /> },
          { header: 'Actions', kind: 'actions', cell: (passkey) => <Remove {...passkey} /> },
        ]}
      />
    </Card>
  );
}
