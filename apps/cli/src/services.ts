import type { ServiceName } from '@rootline/contracts';
import type { ServiceDefinition } from '@rootline/host';

/** In the order in which they start. A process loads only the code that it runs. */
const LOADERS: Record<ServiceName, () => Promise<ServiceDefinition>> = {
  signing: async () => (await import('@rootline/signing')).signing,
  'transparency-log': async () => (await import('@rootline/transparency-log')).transparencyLog,
  ca: async () => (await import('@rootline/console')).withConsole((await import('@rootline/ca')).ca),
  enrollment: async () => (await import('@rootline/enrollment')).enrollment,
  acme: async () => (await import('@rootline/acme')).acme,
};

export const ALL_SERVICES = Object.keys(LOADERS) as ServiceName[];

export function loadServices(names: readonly ServiceName[]): Promise<ServiceDefinition[]> {
  return Promise.all(ALL_SERVICES.filter((name) => names.includes(name)).map((name) => LOADERS[name]()));
}
