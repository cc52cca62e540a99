import {
  AcmeBackendService,
  bind,
  CaService,
  DeviceBackendService,
  IdentityService,
} from '@rootline/contracts';
import type { ServiceDefinition } from '@rootline/host';
import { acmeHandlers } from './acme/handlers.ts';
import { ConsoleSecrets } from './api/console/secrets.ts';
import { serviceApi } from './api/index.ts';
import { openAuthority } from './authority.ts';
import { caHandlers } from './certificates/handlers.ts';
import { deviceHandlers } from './devices/handlers.ts';
import { Credentials } from './identities/credentials.ts';
import { identityHandlers } from './identities/handlers.ts';
import { issuerRoutes } from './issuers/routes.ts';
import { afterRestore } from './recovery/after-restore.ts';
import { revocationRoutes } from './revocation/routes.ts';

export const ca: ServiceDefinition = {
  name: 'ca',
  migrations: new URL('../prisma/migrations/', import.meta.url),

  async start(context) {
    const authority = await openAuthority(context);
    const credentials = new Credentials(context, authority.orm);
    const api = serviceApi(authority);
    return {
      routes: api.routes,
      bindings: [
        bind(CaService, caHandlers(authority)),
        bind(AcmeBackendService, acmeHandlers(authority)),
        bind(DeviceBackendService, deviceHandlers(authority)),
        bind(IdentityService, await identityHandlers(authority, credentials)),
        ...api.bindings,
      ].map((binding) => credentials.guard(binding)),
      jobs: [
        {
          name: 'purge sessions',
          intervalMs: 600_000,
          run: () => new ConsoleSecrets(context.database).purge(new Date()),
        },
      ],
      afterRestore: (restore) => afterRestore(authority, restore),
      plainRoutes(app) {
        issuerRoutes(authority.issuers)(app);
        revocationRoutes(authority)(app);
      },
    };
  },
};
