import { PkiError } from '@rootline/errors';
import type { Logger } from '@rootline/platform';
import type { Database, Queryable } from '@rootline/store';
import type { Calls } from './calls.ts';
import type { AcmeAccount, AcmePluginOptions } from './ports.ts';

export interface Parts {
  readonly options: AcmePluginOptions;
  readonly database: Database;
  readonly calls: Calls;
  readonly logger: Logger;
}

/** The account as the ports see it. */
export async function describeAccount(database: Queryable, id: string): Promise<AcmeAccount> {
  const [row] = await database.query<{ thumbprint: string; contacts: string[]; keyId: string | null }>(
    'SELECT thumbprint, contacts, external_key_id AS "keyId" FROM acme.accounts WHERE id = $1',
    [id],
  );
  if (!row) throw new PkiError('ACCOUNT_NOT_FOUND', 'there is no such account');
  const { keyId, ...rest } = row;
  return { id, ...rest, ...(keyId === null ? {} : { externalKeyId: keyId }) };
}
