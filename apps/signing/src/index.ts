import { bind, KeyService } from '@rootline/contracts';
import type { ServiceDefinition } from '@rootline/host';
import { PrismaClient } from './generated/client.ts';
import { keyHandlers } from './keys/handlers.ts';
import { KeyStore } from './keys/key-store.ts';
import { secretDeriver } from './keys/secrets.ts';
import { unlock } from './master-key/unlock.ts';

export const signing: ServiceDefinition = {
  name: 'signing',
  withoutHttps: true,
  migrations: new URL('../prisma/migrations/', import.meta.url),

  async start(context) {
    const orm = context.database.orm((options) => new PrismaClient(options));
    const masterKey = await unlock(context, orm);
    const store = new KeyStore(context, orm, masterKey);
    return { bindings: [bind(KeyService, keyHandlers(store, secretDeriver(context.database, masterKey)))] };
  },
};
