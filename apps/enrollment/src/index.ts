import { bind, EnrollmentService, EnrollmentStatusService } from '@rootline/contracts';
import type { ServiceDefinition } from '@rootline/host';
import { eachInScope } from '@rootline/platform';
import { acmeHandlers } from './acme/handlers.ts';
import { afterRestore } from './after-restore.ts';
import { apiRoutes } from './api/index.ts';
import { deviceRoutes } from './device-routes.ts';
import { sweepBlocked } from './devices/blocking.ts';
import { purgeExpired } from './purge.ts';
import { openRegistrar } from './registrar.ts';

export type * from './ports.ts';

export const enrollment: ServiceDefinition = {
  name: 'enrollment',
  migrations: new URL('../prisma/migrations/', import.meta.url),

  async start(context) {
    const registrar = await openRegistrar(context);
    return {
      bindings: [
        bind(EnrollmentService, acmeHandlers(registrar)),
        bind(EnrollmentStatusService, {
          getEnrollmentStatus: async () => ({ backlogs: await context.outbox.backlogs() }),
        }),
      ],
      routes: eachInScope(apiRoutes(registrar), deviceRoutes(registrar)),
      afterRestore: () => afterRestore(context.database, new Date()),
      jobs: [
        ...registrar.deliveries.jobs,
        { name: 'revoke for blocked devices', intervalMs: 10_000, run: () => sweepBlocked(registrar) },
        { name: 'purge', intervalMs: 60_000, run: () => purgeExpired(context.database, new Date()) },
      ],
    };
  },
};
