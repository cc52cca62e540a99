import type { Role } from '@rootline/contracts/api';
import { type ReactNode, useState } from 'react';
import { call } from '../api/call.ts';
import { Action } from '../ui/Action.tsx';
import { SelectField, TextField } from '../ui/fields.tsx';
import { ScopeFields, scopeOf } from './ScopeFields.tsx';

const ROLES: Record<Role, string> = {
  issuer: 'Issues and revokes its own certificates, for the names below.',
  signer: 'Signs with the keys of the signing accounts that it is a member of.',
  auditor: 'Reads everything, and changes nothing.',
  admin: 'Does everything, and can make further keys.',
};

function Fields(): ReactNode {
  const [role, setRole] = useState<Role>('issuer');
  return (
    <>
      <TextField label="Owner" name="owner" required hint="The team or service, such as payments." />
      <SelectField
        label="Role"
        name="role"
        choices={Object.keys(ROLES)}
        hint={ROLES[role]}
        value={role}
        onChange={({ target }) => setRole(target.value as Role)}
      />
      {role === 'issuer' && <ScopeFields />}
      <TextField label="Lifetime" name="lifetime" defaultValue="90d" hint="Such as 12h or 90d; at most 2y." />
    </>
  );
}

export function CreateApiKey(): ReactNode {
  return (
    <Action
      operation="createApiKey"
      label="Create a key"
      title="Create an API key"
      submitLabel="Create"
      isPrimary
      onSubmit={async (form) => {
        const role = form.text('role') as Role;
        const { key } = await call('createApiKey', {
          role,
          owner: form.text('owner'),
          lifetime: form.optional('lifetime'),
          ...(role === 'issuer' && scopeOf(form)),
        });
        return { title: 'The new API key', usage: 'Send it as a bearer token.', values: { 'API key': key } };
      }}
    >
      <Fields />
    </Action>
  );
}
