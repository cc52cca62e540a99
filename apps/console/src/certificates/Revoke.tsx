import type { Certificate } from '@rootline/contracts/api';
import type { ReactNode } from 'react';
import { call } from '../api/call.ts';
import { Action } from '../ui/Action.tsx';
import { SelectField } from '../ui/fields.tsx';
import { plural } from '../ui/format.ts';
import { Notice } from '../ui/states.tsx';
import { Text } from '../ui/Text.tsx';
import { titleOf } from './links.tsx';

const REASONS = [
  ['unspecified', 'Unspecified'],
  ['superseded', 'Superseded by another certificate'],
  ['cessationOfOperation', 'No longer in use'],
  ['affiliationChanged', 'Its names have changed'],
  ['privilegeWithdrawn', 'Its holder may no longer have it'],
  ['keyCompromise', 'Its key is compromised'],
] as const;
const CA_REASONS = [...REASONS, ['cACompromise', 'The CA is compromised']] as const;

export function Revoke(certificate: Certificate): ReactNode {
  const { serial, kind } = certificate;
  return (
    <Action
      operation="revokeCertificate"
      label="Revoke"
      title="Revoke this certificate?"
      submitLabel="Revoke"
      isDangerous
      onSubmit={async (form) => {
        const { revoked } = await call('revokeCertificate', { serial, reason: form.text('reason') });
        return `Revoked ${plural(revoked, 'certificate')}.`;
      }}
    >
      <p>
        Clients that check will refuse{' '}
        <strong>
          <Text>{titleOf(certificate)}</Text>
        </strong>
        . This cannot be undone.
      </p>
      {kind === 'ca' && (
        <Notice tone="warning">This is a CA. They will also refuse all that it has issued.</Notice>
      )}
      <SelectField
        label="Reason"
        name="reason"
        choices={kind === 'ca' ? CA_REASONS : REASONS}
        hint="A compromised key is never certified again, and all its certificates are revoked."
      />
    </Action>
  );
}
