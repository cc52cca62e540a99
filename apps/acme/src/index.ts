import { CaService } from '@rootline/contracts';
import type { ServiceDefinition } from '@rootline/host';
import { Accounts } from './accounts/accounts.ts';
import { accountRoutes } from './accounts/routes.ts';
import { Authorizations } from './authorizations/authorizations.ts';
import { authorizationRoutes } from './authorizations/routes.ts';
import { Validations } from './challenges/validations.ts';
import { createValidator } from './challenges/validator.ts';
import { directoryRoutes } from './directory.ts';
import { PrismaClient } from './generated/client.ts';
import { Nonces } from './nonces/nonces.ts';
import { Finalizer } from './orders/finalizer.ts';
import { Orders } from './orders/orders.ts';
import { orderRoutes } from './orders/routes.ts';
import { addProtocol } from './protocol.ts';
import { Authenticator } from './requests/authenticate.ts';
import { Router } from './requests/router.ts';
import { urlsUnder } from './urls.ts';

export const acme: ServiceDefinition = {
  name: 'acme',
  migrations: new URL('../prisma/migrations/', import.meta.url),

  async start(context) {
    const { config, database, publicUrl } = context;
    const orm = database.orm((options) => new PrismaClient(options));
    const urls = urlsUnder(publicUrl);
    const nonces = await Nonces.open(database);
    const accounts = new Accounts(database, orm);

    const authorizations = new Authorizations(database, orm, context.instanceId);
    await authorizations.releaseClaims();
    const validator = createValidator(config, publicUrl);
    const validations = new Validations(
      authorizations,
      (attempt, signal) =>
        validator.validate({ ...attempt, type: 'http-01', isWildcard: false, accountUrl: '' }, signal),
      context,
    );

    const ca = context.client(CaService);
    const orders = new Orders(database);
    const finalizer = new Finalizer(orders, accounts, ca);

    return {
      routes(app) {
        addProtocol(app, nonces, urls, context.logger);
        const router = new Router(app, new Authenticator(accounts, nonces, urls), publicUrl);
        directoryRoutes(app, router, urls);
        accountRoutes(router, accounts, urls);
        authorizationRoutes(router, authorizations, validations, urls);
        orderRoutes(router, { orders, finalizer, ca }, urls);
      },
      jobs: [
        { name: 'resume validations', intervalMs: 2000, run: () => validations.resumeAbandoned() },
        { name: 'resume finalizations', intervalMs: 2000, run: () => finalizer.resume(new Date()) },
        { name: 'purge nonces', intervalMs: 60_000, run: () => nonces.purge() },
      ],
      stop: () => validations.stop(),
    };
  },
};
