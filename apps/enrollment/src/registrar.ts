import { type Client, DeviceBackendService } from '@rootline/contracts';
import type { ServiceContext } from '@rootline/host';
import type { Orm } from '@rootline/store';
import { Devices } from './devices/devices.ts';
import { openTrust, type TrustStore } from './evidence/trust.ts';
import { type Extensions, openExtensions } from './extensions.ts';
import { PrismaClient } from './generated/client.ts';
import { Deliveries } from './observers/deliveries.ts';
import { Tickets } from './tickets/tickets.ts';

/** The service's parts. Its operations are functions of this. */
export interface Registrar extends Pick<Extensions, 'verifiers' | 'authorizers'> {
  readonly context: ServiceContext;
  readonly orm: Orm<PrismaClient>;
  readonly ca: Client<typeof DeviceBackendService>;
  readonly devices: Devices;
  readonly tickets: Tickets;
  readonly trust: TrustStore;
  readonly deliveries: Deliveries;
}

export async function openRegistrar(context: ServiceContext): Promise<Registrar> {
  const { observers, ...extensions } = await openExtensions(context);
  const orm = context.database.orm((options) => new PrismaClient(options));
  return {
    ...extensions,
    context,
    orm,
    ca: context.client(DeviceBackendService),
    devices: new Devices(context.database),
    tickets: new Tickets(context, orm),
    trust: openTrust(context.config),
    deliveries: new Deliveries(context, observers),
  };
}
