import type { DeviceSummary } from '@rootline/contracts/api';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { Badge } from '../ui/Badge.tsx';
import { Text } from '../ui/Text.tsx';

export const nameOf = ({ name, serial, id }: DeviceSummary): string =>
  name ?? serial ?? `Device ${id.slice(0, 8)}`;

export function DeviceLink(device: DeviceSummary): ReactNode {
  return (
    <Link href={`/devices/${device.id}`}>
      <Text>{nameOf(device)}</Text>
    </Link>
  );
}

/** All by which an operator can tell that it is the device in front of them. */
export function Identifiers({ serial, diceRootId, ekHash }: DeviceSummary): ReactNode {
  const known = Object.entries({ '': serial, 'DICE root': diceRootId, 'EK hash': ekHash }).filter(
    ([, value]) => value,
  );
  if (known.length === 0) return <Text>{null}</Text>;
  return known.map(([label, value]) => (
    <div key={label}>
      <span className="muted">{label}</span> <Text mono>{value}</Text>
    </div>
  ));
}

export function Evidence({ format, attestationType }: DeviceSummary): ReactNode {
  if (attestationType === null) return <span className="muted nowrap">none yet</span>;
  const isVouchedFor = !['none', 'self', 'unknown'].includes(attestationType);
  return (
    <span className="nowrap">
      {format !== 'none' && format} {!isVouchedFor && <Badge tone="warning">unattested</Badge>}
    </span>
  );
}
