import type { SigningAccount } from '@rootline/contracts/api';
import type { ReactNode } from 'react';
import { useLocation } from 'wouter';
import { call } from '../api/call.ts';
import { Action } from '../ui/Action.tsx';
import { Checkbox, TextArea, TextField } from '../ui/fields.tsx';

const MEMBERS = 'The owners of the signers who may use it, one a line, such as key:payments or oidc:ci.';

function Quota({ value }: { value?: number | null }): ReactNode {
  return (
    <TextField
      label="Signatures a month"
      name="monthlyQuota"
      type="number"
      min={0}
      defaultValue={value ?? ''}
      hint="Without a number there is no limit."
    />
  );
}

export function CreateAccount(): ReactNode {
  const [, navigate] = useLocation();
  return (
    <Action
      operation="createSigningAccount"
      label="Create an account"
      title="Create a signing account"
      submitLabel="Create"
      isPrimary
      onSubmit={async (form) => {
        const members = form.words('members');
        const { name } = await call('createSigningAccount', {
          name: form.text('name'),
          members: members.length > 0 ? members : undefined,
          monthlyQuota: form.number('monthlyQuota'),
        });
        navigate(`/signing/${name}`);
        return 'The account was created.';
      }}
    >
      <TextField label="Name" name="name" required hint="Of the team or product, in a-z, 0-9 and hyphens." />
      <TextArea label="Members" name="members" hint={`${MEMBERS} Without any, key:<name>.`} />
      <Quota />
    </Action>
  );
}

export function ChangeAccount({ name, members, monthlyQuota, disabled }: SigningAccount): ReactNode {
  return (
    <Action
      operation="updateSigningAccount"
      label="Change"
      title={`Change ${name}`}
      submitLabel="Save"
      onSubmit={async (form) => {
        await call('updateSigningAccount', {
          account: name,
          members: form.words('members'),
          monthlyQuota: form.number('monthlyQuota') ?? null,
          disabled: form.optional('disabled') !== undefined,
        });
        return 'The account was changed.';
      }}
    >
      <TextArea label="Members" name="members" defaultValue={members.join('\n')} hint={MEMBERS} />
      <Quota value={monthlyQuota} />
      <Checkbox label="Disabled: it signs nothing" name="disabled" defaultChecked={disabled} />
    </Action>
  );
}
