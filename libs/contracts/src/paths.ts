// Which service answers which public path. The Helm chart's routes are tested against these tables.
import type { ServiceName } from './identities.ts';

export const SECURE_PATHS: Record<string, ServiceName> = {
  '/': 'ca',
  '/console': 'ca',
  '/console/*': 'ca',
  '/acme/*': 'acme',
  '/log/*': 'transparency-log',
  '/api/*': 'ca',
  '/api/v1/recoveries': 'ca',
  '/api/v1/acme/accounts': 'acme',
  '/api/v1/acme/failures': 'acme',
  '/api/v1/signing/*': 'signing',
  '/api/v1/devices': 'enrollment',
  '/api/v1/devices/*': 'enrollment',
  '/api/v1/devices/import': 'enrollment',
  '/.well-known/est/*': 'enrollment',
  '/enroll': 'enrollment',
  '/attest': 'enrollment',
  '/secret': 'enrollment',
};

/** Served over plain HTTP as well. */
export const PLAIN_PATHS: Record<string, ServiceName> = {
  '/root.pem': 'ca',
  '/roots.pem': 'ca',
  '/issuers/*': 'ca',
  '/crl/*': 'ca',
  '/ocsp': 'ca',
  '/ocsp/*': 'ca',
};
