import { AcmeBackendService, EnrollmentService } from '@rootline/contracts';
import type { ServiceDefinition } from '@rootline/host';
import { eachInScope } from '@rootline/platform';
import { apiRoutes } from './api.ts';
import { createValidator } from './challenges/validator.ts';
import { MIGRATIONS, openServer } from './server.ts';

export const acme: ServiceDefinition = {
  name: 'acme',
  migrations: MIGRATIONS,

  async start(context) {
    const server = await openServer(context, {
      backend: context.client(AcmeBackendService),
      enrollment: context.client(EnrollmentService),
      validator: createValidator(context.config, context.publicUrl),
      howToGetKey: 'an operator makes one with `rootline acme-key create`',
    });
    return { ...server, routes: eachInScope(server.routes, apiRoutes(context)) };
  },
};
