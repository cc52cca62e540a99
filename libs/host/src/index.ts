export { certifyIdentity } from './certify.ts';
export { databaseUrlFile, readDatabaseUrl } from './database-login.ts';
export { Host } from './host.ts';
export { Identities } from './identities.ts';
export type { Job } from './jobs.ts';
export { untilAvailable } from './patience.ts';
export { Peers } from './peers.ts';
export {
  assertMayInitialize,
  type Restore,
  type Service,
  type ServiceContext,
  type ServiceDefinition,
} from './service.ts';
export { Services } from './services.ts';
export { runStandalone, serviceMain, setUpProcess } from './standalone.ts';
export { schemaDefinitionOf } from './start-service.ts';
export { publicUrlsOf, Web } from './web.ts';
