import type { AcmeBackendService, Client } from '@rootline/contracts';

/** The CA, which decides what an account may have. */
export type Backend = Client<typeof AcmeBackendService>;
