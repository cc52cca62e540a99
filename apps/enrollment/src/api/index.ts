import { DEVICE_ROUTES, type DeviceOperation } from '@rootline/contracts/api';
import { type ApiCaller, authenticatedByCa, createGate, restRoutes } from '@rootline/host/api';
import type { Routes } from '@rootline/platform';
import type { Registrar } from '../registrar.ts';
import { securityKeyOperations } from '../security-keys/operations.ts';
import { deviceOperations } from './devices.ts';
import { ticketOperations } from './tickets.ts';

/** What operators call. */
export function apiRoutes(registrar: Registrar): Routes {
  const gate = createGate<DeviceOperation, ApiCaller>({
    authenticate: authenticatedByCa(registrar.context),
    operations: {
      ...deviceOperations(registrar),
      ...ticketOperations(registrar),
      ...securityKeyOperations(registrar),
    },
    logger: registrar.context.logger,
  });
  return restRoutes(DEVICE_ROUTES, gate);
}
