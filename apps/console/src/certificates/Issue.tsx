import { type ReactNode, useRef, useState } from 'react';
import { useLocation } from 'wouter';
import { call } from '../api/call.ts';
import { useCall } from '../api/use-load.ts';
import { Action } from '../ui/Action.tsx';
import { SelectField, TextArea, TextField } from '../ui/fields.tsx';
import { type DroppedFile, FileDrop } from '../ui/FileDrop.tsx';
import type { FormValues } from '../ui/form-values.ts';
import { Loaded } from '../ui/states.tsx';

const MAX_FILE_BYTES = 1024 * 1024;

const readCsr = async (file: Uint8Array): Promise<string> => (await import('./request.ts')).requestIn(file);

function Fields(): ReactNode {
  const [csr, setCsr] = useState('');
  const take = async ({ bytes }: DroppedFile): Promise<void> => setCsr(await readCsr(bytes));
  return (
    <>
      <TextArea
        label="Certificate request"
        name="csr"
        required
        rows={6}
        placeholder="-----BEGIN CERTIFICATE REQUEST-----"
        hint="The names and the key are taken from it."
        value={csr}
        onChange={({ target }) => setCsr(target.value)}
      />
      <FileDrop
        label="Or a request file"
        maxBytes={MAX_FILE_BYTES}
        onChoose={() => setCsr('')}
        onFile={take}
      />
      <Loaded load={useCall('listProfiles', {})}>
        {({ items }) => (
          <SelectField
            label="Profile"
            name="profile"
            defaultValue="hybrid"
            choices={items.map(({ name }) => name)}
          />
        )}
      </Loaded>
      <TextField label="Lifetime" name="lifetime" hint="Such as 24h or 30d. Without it, the profile's." />
    </>
  );
}

export function Issue(): ReactNode {
  const [, navigate] = useLocation();
  const keys = useRef(new Map<string, string>());
  const issue = async (form: FormValues): Promise<string> => {
    const csr = await readCsr(new TextEncoder().encode(form.text('csr')));
    const input = { csr, profile: form.optional('profile'), lifetime: form.optional('lifetime') };
    // Trying again after a lost answer must give the same certificate, and not a second one.
    const idempotencyKey = keys.current.get(JSON.stringify(input)) ?? crypto.randomUUID();
    keys.current.set(JSON.stringify(input), idempotencyKey);
    const { serial } = await call('issueCertificate', input, { idempotencyKey });
    navigate(`/certificates/${serial}`);
    return 'The certificate was issued and logged.';
  };
  return (
    <Action
      operation="issueCertificate"
      label="Issue a certificate"
      title="Issue a certificate"
      submitLabel="Issue"
      isPrimary
      onSubmit={issue}
    >
      <Fields />
    </Action>
  );
}
