import { bind, type Binding, CallerService, CertificateService } from '@rootline/contracts';
import { CA_ROUTES, type CaOperation } from '@rootline/contracts/api';
import { createGate, restRoutes } from '@rootline/host/api';
import { ANYONE, eachInScope, type Routes } from '@rootline/platform';
import { parseSerial } from '@rootline/x509';
import type { Authority } from '../authority.ts';
import { externalKeyOperations } from './acme/external-keys.ts';
import { renewalOperations } from './acme/renewals.ts';
import { authenticator } from './callers/authenticate.ts';
import type { Principal } from './callers/principal.ts';
import { detailOperations } from './certificates/details.ts';
import { issuingOperations } from './certificates/issuing.ts';
import { readingOperations } from './certificates/reading.ts';
import { revokingOperations } from './certificates/revoking.ts';
import { passkeyOperations } from './console/passkeys.ts';
import { signInRoutes } from './console/sign-in.ts';
import { userOperations } from './console/users.ts';
import { custodyOperations } from './custody.ts';
import { grpcHandlers } from './grpc.ts';
import { healthOperations } from './health/operations.ts';
import { issuerOperations } from './issuers/operations.ts';
import { ApiKeys } from './keys/api-keys.ts';
import { keyOperations } from './keys/operations.ts';
import { logOperations } from './log.ts';
import { openApiDocument } from './openapi.ts';
import { historyOperations } from './reports/history.ts';
import { recoveryOperations } from './recovery.ts';
import { reportOperations } from './reports/operations.ts';

/** The API for internal teams. */
export function serviceApi(authority: Authority): { routes: Routes; bindings: Binding[] } {
  const keys = new ApiKeys(authority.context);
  const operations = {
    ...issuingOperations(authority),
    ...readingOperations(authority),
    ...revokingOperations(authority),
    ...reportOperations(authority),
    ...healthOperations(authority),
    ...issuerOperations(authority),
    ...custodyOperations(authority),
    ...keyOperations(authority, keys),
    ...externalKeyOperations(authority),
    ...renewalOperations(authority),
    ...logOperations(authority),
    ...recoveryOperations(authority),
    ...detailOperations(authority),
    ...historyOperations(authority),
    ...userOperations(authority.context),
    ...passkeyOperations(authority),
  };
  const authenticate = authenticator(authority, keys);
  const gate = createGate<CaOperation, Principal>({
    authenticate,
    isHolder: ({ certificate }, { serial }) =>
      certificate !== null && (serial === undefined || parseSerial(serial) === certificate),
    operations,
    logger: authority.context.logger,
  });
  const routes: Routes = (app) => {
    let document: object | undefined;
    app.get('/api/openapi.json', ANYONE, () => (document ??= openApiDocument()));
    restRoutes(CA_ROUTES, gate)(app);
  };
  const callers = bind(CallerService, {
    async authenticate(presented) {
      const { role, actor, owner } = await authenticate(presented, new Date());
      return { role: role ?? '', actor, owner };
    },
  });
  return {
    routes: eachInScope(routes, signInRoutes(authority)),
    bindings: [bind(CertificateService, grpcHandlers(gate)), callers],
  };
}
