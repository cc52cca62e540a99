import type { ReactNode } from 'react';
import { useLocation } from 'wouter';
import { call } from '../api/call.ts';
import { createCredential, getCredential } from '../session/webauthn.ts';
import { Action } from '../ui/Action.tsx';
import { TextField } from '../ui/fields.tsx';

export function RegisterSecurityKey(): ReactNode {
  const [, navigate] = useLocation();
  return (
    <Action
      operation="registerSecurityKey"
      label="Register a security key"
      title="Register a security key"
      submitLabel="Register"
      onSubmit={async (form) => {
        const { options } = await call('beginKeyRegistration', { name: form.text('name') });
        const { id } = await call('registerSecurityKey', { response: await createCredential(options) });
        navigate(`/devices/${id}`);
        return 'The security key was registered.';
      }}
    >
      <p className="muted">
        Plug it in, and touch it when the browser asks. It becomes a device in the inventory, and does not
        sign anyone in here. Unless the settings say otherwise, its maker&apos;s root must be in{' '}
        <code>deviceRoots</code>.
      </p>
      <TextField label="Name" name="name" required hint="Of the key or its holder." />
    </Action>
  );
}

export function CheckSecurityKey({ id }: { id: string }): ReactNode {
  return (
    <Action
      operation="verifyKeyAssertion"
      label="Check that it is at hand"
      title="Check this security key"
      submitLabel="Check"
      onSubmit={async () => {
        const { options } = await call('beginKeyAssertion', { id });
        await call('verifyKeyAssertion', { id, response: await getCredential(options) });
        return 'This is the registered key.';
      }}
    >
      <p>
        Plug it in, and touch it when the browser asks. That shows that it is the same key, and attests
        nothing new.
      </p>
    </Action>
  );
}
