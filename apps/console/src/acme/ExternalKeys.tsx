import type { ExternalKey } from '@rootline/contracts/api';
import type { ReactNode } from 'react';
import { RevokeCredential } from '../api-keys/credentials.tsx';
import { Scope, ScopeFields, scopeOf } from '../api-keys/ScopeFields.tsx';
import { call } from '../api/call.ts';
import { SearchLink } from '../certificates/links.tsx';
import { Action } from '../ui/Action.tsx';
import { Status } from '../ui/Badge.tsx';
import { TextField } from '../ui/fields.tsx';
import { formatCount } from '../ui/format.ts';
import { Card } from '../ui/Page.tsx';
import { Paged } from '../ui/Paged.tsx';
import { Empty } from '../ui/states.tsx';
import { Text } from '../ui/Text.tsx';
import { Time } from '../ui/Time.tsx';

function Create(): ReactNode {
  return (
    <Action
      operation="createExternalKey"
      label="Create a key"
      title="Create an external account key"
      submitLabel="Create"
      isPrimary
      onSubmit={async (form) => {
        const { id, secret } = await call('createExternalKey', {
          owner: form.text('owner'),
          ...scopeOf(form),
          maxAccounts: form.number('maxAccounts'),
          lifetime: form.optional('lifetime'),
        });
        const usage = (
          <>
            Give both to the client, as certbot&apos;s <code>--eab-kid</code> and <code>--eab-hmac-key</code>.
          </>
        );
        return { title: 'The new external account key', usage, values: { 'Key ID': id, 'MAC key': secret } };
      }}
    >
      <TextField label="Owner" name="owner" required hint="The team or service, such as payments." />
      <ScopeFields offers={({ acme }) => acme !== 'off'} />
      <TextField
        label="Accounts"
        name="maxAccounts"
        type="number"
        min={1}
        defaultValue={1}
        hint="How many it can bind."
      />
      <TextField
        label="Lifetime"
        name="lifetime"
        defaultValue="7d"
        hint="How long it can bind accounts, which then stay bound."
      />
    </Action>
  );
}

function Revoke({ id, owner }: ExternalKey): ReactNode {
  return (
    <RevokeCredential operation="revokeExternalKey" id={id} subject={owner}>
      The accounts that this key of{' '}
      <strong>
        <Text>{owner}</Text>
      </strong>{' '}
      has bound can order no more, for good. Their certificates stay valid.
    </RevokeCredential>
  );
}

export function ExternalKeys(): ReactNode {
  return (
    <Card
      title="External account keys"
      lead="Each ties ACME accounts to an owner and its names."
      actions={<Create />}
    >
      <Paged
        label="External account keys"
        fetchPage={(page, options) => call('listExternalKeys', page, options)}
        rowKey={({ id }) => id}
        empty={
          <Empty title="No external account keys">
            An administrator creates one for each team whose clients should get only its own names.
          </Empty>
        }
        columns={[
          {
            header: 'Owner',
            cell: ({ owner, id }) => (
              <>
                <SearchLink owner={owner}>
                  <Text>{owner}</Text>
                </SearchLink>
                <small>
                  <Text mono>{id}</Text>
                </small>
              </>
            ),
          },
          { header: 'May order', kind: 'wide', cell: (key) => <Scope {...key} /> },
          {
            header: 'Accounts',
            cell: ({ accounts, maxAccounts }) => `${formatCount(accounts)} of ${formatCount(maxAccounts)}`,
          },
          { header: 'Status', cell: ({ status }) => <Status>{status}</Status> },
          { header: 'Expires', cell: ({ expiresAt }) => <Time at={expiresAt} /> },
          {
            header: 'Actions',
            kind: 'actions',
            cell: (key) => key.status !== 'revoked' && <Revoke {...key} />,
          },
        ]}
      />
    </Card>
  );
}
