import { PkiError } from '@rootline/errors';
import type { ServerFlags } from '../connection/flags.ts';
import { dataDirectoryOf, loginFor } from '../connection/server.ts';
import { readEndpoints } from '../installation/endpoints.ts';

/** Below it lie an account's JWKS and its oracles. */
export async function accountUrl(flags: ServerFlags, account: string): Promise<string> {
  let base = flags.url ?? (await loginFor(flags))?.url;
  if (base === undefined) {
    base = (await readEndpoints(await dataDirectoryOf(flags)))?.signing;
  }
  if (base === undefined) throw new PkiError('UNAVAILABLE', 'the server has stopped; start it again');
  return `${base.replace(/\/+$/, '')}/api/v1/signing/accounts/${account}`;
}
