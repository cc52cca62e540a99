/* oxlint-disable @nx/enforce-module-boundaries -- The validators' tests and the end-to-end tests share these stand-ins, and only here. */
export * from '../../../test/support/alpn-server.ts';
export * from '../../../test/support/dns-server.ts';
export { freePort } from '../../../test/support/ports.ts';
export { AcmeClient } from '../../../test/support/acme-client.ts';
export { ChallengeServer } from '../../../test/support/challenge-server.ts';
export { until } from '../../../test/support/wait.ts';
