import { bind, type Binding, SigningService } from '@rootline/contracts';
import { SIGNING_ROUTES, type SigningOperation } from '@rootline/contracts/api';
import { type ApiCaller, authenticatedByCa, createGate, restRoutes } from '@rootline/host/api';
import type { Routes } from '@rootline/platform';
import type { Teams } from '../teams.ts';
import { accountOperations } from './accounts.ts';
import { grpcHandlers } from './grpc.ts';
import { jwksRoute } from './jwks.ts';
import { keyOperations } from './keys.ts';
import { signingOperations } from './signing.ts';
import { verifyingOperations } from './verifying.ts';

/** The API for teams. The CA says who a caller is. */
export function teamApi(teams: Teams): { routes: Routes; binding: Binding } {
  const gate = createGate<SigningOperation, ApiCaller>({
    authenticate: authenticatedByCa(teams.context),
    operations: {
      ...accountOperations(teams),
      ...keyOperations(teams),
      ...signingOperations(teams),
      ...verifyingOperations(teams),
    },
    logger: teams.context.logger,
  });
  return {
    routes(app) {
      restRoutes(SIGNING_ROUTES, gate)(app);
      jwksRoute(teams)(app);
    },
    binding: bind(SigningService, grpcHandlers(gate)),
  };
}
