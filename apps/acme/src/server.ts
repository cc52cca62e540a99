import type { Job, ServiceContext } from '@rootline/host';
import type { Routes, Telemetry } from '@rootline/platform';
import { Accounts } from './accounts/accounts.ts';
import { accountRoutes } from './accounts/routes.ts';
import { subjectOf, usualChallengeTypes } from './authorizations/authorization.ts';
import { Authorizations } from './authorizations/authorizations.ts';
import { authorizationRoutes, type Challenges } from './authorizations/routes.ts';
import type { Backend, Enrollment } from './backend.ts';
import { downloadRoutes } from './certificates/download.ts';
import { revocationRoute } from './certificates/revocation.ts';
import { deviceChallenges } from './challenges/devices.ts';
import { type Validate, Validations } from './challenges/validations.ts';
import type { Validator } from './challenges/validator.ts';
import { Offer } from './directory/offer.ts';
import { directoryRoutes } from './directory/routes.ts';
import { PrismaClient } from './generated/client.ts';
import { createLimits, type Limit } from './limits/limits.ts';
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

export const MIGRATIONS = new URL('../prisma/migrations/', import.meta.url);

export type ServerContext = Telemetry &
  Pick<ServiceContext, 'config' | 'database' | 'publicUrl' | 'instanceId'>;

/** All in which the service and the plugin differ. */
export interface Surroundings {
  readonly backend: Backend;
  readonly enrollment: Enrollment;
  readonly validator: Validator;
  /** For a client that lacks an external account key. */
  readonly howToGetKey: string;
  /** In place of the usual ones. */
  readonly challenges?: (authorizations: Authorizations, failures: Limit) => Challenges;
  /** That of the scope which the routes are added to. */
  readonly prefix?: string;
}

export interface Server {
  readonly routes: Routes;
  /** Replicas may run them at the same time. */
  readonly jobs: readonly Job[];
  readonly stop: () => Promise<void>;
}

/** The RFC 8555 server, on a migrated database. */
export async function openServer(context: ServerContext, surroundings: Surroundings): Promise<Server> {
  const { config, database, publicUrl, logger } = context;
  const { backend, enrollment, validator, prefix = '' } = surroundings;
  const orm = database.orm((options) => new PrismaClient(options));
  const urls = urlsUnder(publicUrl + prefix);
  const limits = createLimits(config, context.metrics);
  const nonces = await Nonces.open(database);
  const accounts = new Accounts(database, orm);
  const orders = new Orders(database);
  const authorizations = new Authorizations(database, orm, context.instanceId);
  await authorizations.releaseClaims();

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
  const challenges = surroundings.challenges?.(authorizations, limits.failedValidationsPerAccount) ?? {
    typesFor: usualChallengeTypes,
  };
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
    accountRoutes(router, { ...parts, config, howToGetKey: surroundings.howToGetKey });
    authorizationRoutes(router, { ...parts, answerDevice, challenges });
    orderRoutes(router, { ...parts, authorizationLifetimeMs });
    downloadRoutes(router, parts);
    revocationRoute(router, parts);
    renewalRoute(app, backend);
  };

  return {
    routes: protocolRoutes,
    jobs: [
      { name: 'resume validations', intervalMs: 2000, run: () => validations.resumeAbandoned() },
      { name: 'resume finalizations', intervalMs: 2000, run: () => finalizer.resume(new Date()) },
      { name: 'purge nonces', intervalMs: 60_000, run: () => nonces.purge() },
      { name: 'purge orders', intervalMs: 600_000, run: () => purgeExpired(database, new Date()) },
    ],
    stop: () => validations.stop(),
  };
}
