import type { DeviceSummary } from '@rootline/contracts/api';
import type { ReactNode } from 'react';
import { call } from '../api/call.ts';
import { Action } from '../ui/Action.tsx';
import { Text } from '../ui/Text.tsx';
import { Identifiers, nameOf } from './labels.tsx';

function Which(device: DeviceSummary): ReactNode {
  return (
    <div className="panel">
      <strong>
        <Text>{nameOf(device)}</Text>
      </strong>
      <div>
        <Identifiers {...device} />
      </div>
    </div>
  );
}

export function Approve(device: DeviceSummary): ReactNode {
  return (
    <Action
      operation="approveDevice"
      label="Approve"
      subject={nameOf(device)}
      title="Approve this device?"
      submitLabel="Approve"
      onSubmit={async () => {
        await call('approveDevice', { id: device.id });
        return 'The device was approved. It can now enroll.';
      }}
    >
      <Which {...device} />
      <p>
        {device.state === 'blocked'
          ? 'It can enroll again. Its revoked certificates stay revoked.'
          : 'Anyone can make up a DICE root or an endorsement key. Approve only what you have read off the device.'}
      </p>
    </Action>
  );
}

export function Block(device: DeviceSummary): ReactNode {
  return (
    <Action
      operation="blockDevice"
      label="Block"
      subject={nameOf(device)}
      title="Block this device?"
      submitLabel="Block"
      isDangerous
      onSubmit={async () => {
        await call('blockDevice', { id: device.id });
        return 'The device was blocked.';
      }}
    >
      <Which {...device} />
      <p>It cannot enroll until it is approved again, and all its certificates are revoked for good.</p>
    </Action>
  );
}
