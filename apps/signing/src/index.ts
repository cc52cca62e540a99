import type { ServiceDefinition } from '@rootline/host';
import { teamApi } from './api/index.ts';
import { openKeys } from './keys/open.ts';
import { openTeams } from './teams.ts';

export const signing: ServiceDefinition = {
  name: 'signing',
  migrations: new URL('../prisma/migrations/', import.meta.url),

  async start(context) {
    const keys = await openKeys(context);
    const { routes, binding } = teamApi(openTeams(context, keys.store));
    return { routes, bindings: [keys.binding, keys.status, binding], stop: keys.close };
  },
};
