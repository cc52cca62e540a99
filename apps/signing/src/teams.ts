import type { SigningOperation } from '@rootline/contracts/api';
import type { ServiceContext } from '@rootline/host';
import type * as api from '@rootline/host/api';
import { Accounts } from './accounts/accounts.ts';
import { Certificates } from './accounts/certificates.ts';
import { TeamKeys } from './accounts/team-keys.ts';
import type { KeyStore } from './keys/key-store.ts';
import { SignatureRecords } from './signatures/records.ts';
import { Signing } from './signatures/signing.ts';

export type Operations<Names extends SigningOperation> = api.Operations<Names, api.ApiCaller>;

/** The parts that serve teams. Only `keys` has the key store, so nothing here can name any other key. */
export interface Teams {
  readonly context: ServiceContext;
  readonly accounts: Accounts;
  readonly keys: TeamKeys;
  readonly certificates: Certificates;
  readonly records: SignatureRecords;
  readonly signing: Signing;
}

export function openTeams(context: ServiceContext, store: KeyStore): Teams {
  const parts = {
    accounts: new Accounts(context),
    keys: new TeamKeys(context, store),
    certificates: new Certificates(context),
    records: new SignatureRecords(context.database),
  };
  return { context, ...parts, signing: new Signing(context, parts) };
}
