import { AcmeBackendService, EnrollmentService } from '@rootline/contracts';
import type { ServiceDefinition } from '@rootline/host';
import { eachInScope, type Routes } from '@rootline/platform';
import { Accounts } from './accounts/accounts.ts';
import { accountRoutes } from './accounts/routes.ts';
import { apiRoutes } from './api.ts';
import { subjectOf } from './authorizations/authorization.ts';
import { Authorizations } from './authorizations/authorizations.ts';
import { authorizationRoutes } from './authorizations/routes.ts';
import { downloadRoutes } from './certificates/download.ts';
import { revocationRoute } from './certificates/revocation.ts';
import { deviceChallenges } from './challenges/devices.ts';
import { type Validate, Validations } from './challenges/validations.ts';
import { createValidator } from './challenges/validator.ts';
import { Offer } from './directory/offer.ts';
import { directoryRoutes } from './directory/routes.ts';
import { PrismaClient } from './generated/client.ts';
import { createLimits } from './limits/limits.ts';
import { Nonces } from './nonces/nonces.ts';
import { caaRecheck } from './orders/caa-recheck.ts';
import { Finalizer } from './orders/finalizer.ts';
import { Orders } from './orders/orders.ts';
import { orderRoutes } from './orders/routes.ts';
import { addProtocol } from './protocol.ts';
import { purgeExpired } from './purge.ts';
import { renewalRoute } from './renewal/routes.ts';
import { Authenticator } from './requests/authenticate.ts';
import { Router } from './requests/router.ts';
import { urlsUnder } from './urls.ts';

export const acme: ServiceDefinition = {
  name: 'acme',
  migrations: new URL('../prisma/migrations/', import.meta.url),

  async start(context) {
    const { config, database, publicUrl, logger } = context;
    const orm = database.orm((options) => new PrismaClient(options));
    const urls = urlsUnder(publicUrl);
    const backend = context.client(AcmeBackendService);
    const enrollment = context.client(EnrollmentService);
    const limits = createLimits(config, context.metrics);
    const nonces = await Nonces.open(database);
    const accounts = new Accounts(database, orm);
    const orders = new Orders(database);
    const authorizations = new Authorizations(database, orm, context.instanceId);
    await authorizations.releaseClaims();

    const validator = createValidator(config, publicUrl);
    const validate: Validate = (attempt, signal) =>
      validator.validate(
        { ...attempt, ...subjectOf(attempt.identifier), accountUrl: urls.account(attempt.accountId) },
        signal,
      );
    const authorizationLifetimeMs = config.acmeAuthorizationLifetime;
    const validations = new Validations(
      authorizations,
      { validate, lifetimeMs: authorizationLifetimeMs, failures: limits.failedValidationsPerAccount },
      context,
    );
    const answerDevice = deviceChallenges({
      ...context,
      authorizations,
      enrollment,
      failures: limits.failedValidationsPerAccount,
    });
    const recheckCaa = caaRecheck(validator, authorizations, urls);
    const finalizer = new Finalizer({ orders, accounts, backend, enrollment, recheckCaa });
    const offer = new Offer(backend, config);
    const parts = {
      accounts,
      orders,
      authorizations,
      validations,
      finalizer,
      offer,
      backend,
      enrollment,
      limits,
      urls,
    };

    const protocolRoutes: Routes = (app) => {
      addProtocol(app, { nonces, limits, urls, logger });
      const router = new Router(app, new Authenticator(accounts, nonces, urls), publicUrl);
      directoryRoutes(router, offer, config, urls);
      accountRoutes(router, { ...parts, config });
      authorizationRoutes(router, { ...parts, answerDevice });
      orderRoutes(router, { ...parts, authorizationLifetimeMs });
      downloadRoutes(router, parts);
      revocationRoute(router, parts);
      renewalRoute(app, backend);
    };

    return {
      routes: eachInScope(protocolRoutes, apiRoutes(context)),
      jobs: [
        { name: 'resume validations', intervalMs: 2000, run: () => validations.resumeAbandoned() },
        { name: 'resume finalizations', intervalMs: 2000, run: () => finalizer.resume(new Date()) },
        { name: 'purge nonces', intervalMs: 60_000, run: () => nonces.purge() },
        { name: 'purge orders', intervalMs: 600_000, run: () => purgeExpired(database, new Date()) },
      ],
      stop: () => validations.stop(),
    };
  },
};
