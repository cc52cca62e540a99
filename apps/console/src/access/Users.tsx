import type { SignedIn } from '@rootline/contracts/api';
import { type ReactNode, use } from 'react';
import { call } from '../api/call.ts';
import { CallerContext, userOf } from '../session/context.ts';
import { Action } from '../ui/Action.tsx';
import { Badge } from '../ui/Badge.tsx';
import { SelectField, TextField } from '../ui/fields.tsx';
import { formatTime } from '../ui/format.ts';
import { Card } from '../ui/Page.tsx';
import { Paged } from '../ui/Paged.tsx';
import { Empty } from '../ui/states.tsx';
import { Text } from '../ui/Text.tsx';
import { Time } from '../ui/Time.tsx';

function Invite(): ReactNode {
  return (
    <Action
      operation="createConsoleLink"
      label="Create a sign-in link"
      title="Create a sign-in link"
      submitLabel="Create"
      onSubmit={async (form) => {
        const role = form.text('role') as SignedIn['role'];
        const { url, user, expiresAt } = await call('createConsoleLink', { user: form.text('user'), role });
        const usage = `Whoever opens it first, until ${formatTime(expiresAt)}, is signed in as ${user}.`;
        return { title: 'The sign-in link', usage, values: { Link: url } };
      }}
    >
      <TextField label="User" name="user" required hint="A new or a known one, such as ann@example.com." />
      <SelectField
        label="Role"
        name="role"
        hint="A known user gets this role at once."
        choices={[
          ['auditor', 'auditor: reads everything'],
          ['admin', 'admin: also changes everything'],
        ]}
      />
    </Action>
  );
}

function Remove({ name }: { name: string }): ReactNode {
  return (
    <Action
      operation="removeConsoleUser"
      label="Remove"
      subject={name}
      title={`Remove ${name}?`}
      submitLabel="Remove"
      isDangerous
      onSubmit={async () => {
        await call('removeConsoleUser', { name });
        return `${name} was removed.`;
      }}
    >
      <p>
        The user&apos;s sessions, links and passkeys stop working at once. API keys that the user made do not.
      </p>
    </Action>
  );
}

export function Users(): ReactNode {
  const caller = use(CallerContext);
  return (
    <Card title="Users" actions={<Invite />}>
      <Paged
        label="Users"
        fetchPage={(page, options) => call('listConsoleUsers', page, options)}
        rowKey={({ name }) => name}
        empty={<Empty title="No users">A sign-in link creates its user.</Empty>}
        columns={[
          {
            header: 'User',
            cell: ({ name }) => (
              <>
                <Text>{name}</Text> {caller && name === userOf(caller) && <Badge>you</Badge>}
              </>
            ),
          },
          { header: 'Role', cell: ({ role }) => role },
          { header: 'Passkeys', cell: ({ passkeys }) => passkeys },
          { header: 'Added', cell: ({ createdAt }) => <Time at={createdAt} /> },
          { header: 'Actions', kind: 'actions', cell: ({ name }) => <Remove name={name} /> },
        ]}
      />
    </Card>
  );
}
