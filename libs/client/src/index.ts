export type * from '@rootline/contracts/api';
export { PkiError } from '@rootline/errors';
export { type IssueOptions, RootlineClient } from './client.ts';
export { fromDataDirectory } from './data-directory.ts';
export { DeviceClient } from './device-client.ts';
export type { ClientOptions } from './transport.ts';
