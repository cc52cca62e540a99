import type { Device as DeviceView, DeviceSummary } from '@rootline/contracts/api';
import { certificatesOf } from '../certificates/issue.ts';
import type { Device } from '../devices/device.ts';
import type { Registrar } from '../registrar.ts';

export function summaryOf(device: Device): DeviceSummary {
  const { id, state, isListed, serial, name, ekHash, diceRootId, format, attestationType } = device;
  return {
    ...{ id, state, isListed, serial, name, ekHash, diceRootId, format, attestationType },
    createdAt: device.createdAt.toISOString(),
    seenAt: device.seenAt?.toISOString() ?? null,
  };
}

export async function viewOf({ context, devices }: Registrar, id: string): Promise<DeviceView> {
  const [device, certificates] = await Promise.all([devices.get(id), certificatesOf(context.database, id)]);
  return {
    ...summaryOf(device),
    ...{ names: [...device.names], claims: device.claims, attributes: device.attributes },
    certificates: certificates.map((one) => ({
      ...one,
      issuedAt: one.issuedAt.toISOString(),
      notAfter: one.notAfter.toISOString(),
    })),
  };
}
