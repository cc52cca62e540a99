import { bind, KeyService } from '@rootline/contracts';
import type { ServiceDefinition } from '@rootline/host';
import { teamApi } from './api/index.ts';
import { PrismaClient } from './generated/client.ts';
import { keyHandlers } from './keys/handlers.ts';
import { KeyStore } from './keys/key-store.ts';
import { secretDeriver } from './keys/secrets.ts';
import { unlock } from './master-key/unlock.ts';
import { openTeams } from './teams.ts';

export const signing: ServiceDefinition = {
  name: 'signing',
  migrations: new URL('../prisma/migrations/', import.meta.url),

  async start(context) {
    const orm = context.database.orm((options) => new PrismaClient(options));
    const masterKey = await unlock(context, orm);
    const store = new KeyStore(context, orm, masterKey);
    const { routes, binding } = teamApi(openTeams(context, store));
    return {
      routes,
      bindings: [bind(KeyService, keyHandlers(store, secretDeriver(context.database, masterKey))), binding],
    };
  },
};
