import type { ReactNode } from 'react';
import { useLocation } from 'wouter';
import { call } from '../api/call.ts';
import { Action } from '../ui/Action.tsx';
import { TextField } from '../ui/fields.tsx';

export function AddDevice(): ReactNode {
  const [, navigate] = useLocation();
  return (
    <Action
      operation="createDevice"
      label="Add a device"
      title="Add a device"
      submitLabel="Add"
      isPrimary
      onSubmit={async (form) => {
        const facts = ['name', 'serial', 'ekHash', 'diceRootId'].map(
          (name) => [name, form.optional(name)] as const,
        );
        if (facts.every(([, value]) => value === undefined))
          throw new Error('Give a name, or what it is known by.');
        const names = form.words('names').map((value) => ({ type: 'dns' as const, value }));
        const { id } = await call('createDevice', { ...Object.fromEntries(facts), names });
        navigate(`/devices/${id}`);
        return 'The device was added, and is approved.';
      }}
    >
      <TextField label="Name" name="name" />
      <TextField label="Serial" name="serial" hint="As its vendor attests it." />
      <TextField label="EK hash" name="ekHash" hint="For a TPM: the SHA-256 of its endorsement key." />
      <TextField
        label="DICE root"
        name="diceRootId"
        hint={
          <>
            As <code>rootline dice inspect</code> shows it.
          </>
        }
      />
      <TextField
        label="DNS names"
        name="names"
        hint="For its certificates, which are logged. Part them by spaces."
      />
    </Action>
  );
}
