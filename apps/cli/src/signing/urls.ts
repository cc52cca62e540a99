import { PkiError } from '@rootline/errors';
import { dataDirectoryOf } from '../connection/connect.ts';
import type { ServerFlags } from '../connection/flags.ts';

/** Below it lie an account's JWKS and its oracles. */
export async function accountUrl(flags: ServerFlags, account: string): Promise<string> {
  let base = flags.url;
  if (base === undefined) {
    const { readEndpoints } = await import('../installation/public-files.ts');
    base = (await readEndpoints(await dataDirectoryOf(flags)))?.signing;
  }
  if (base === undefined) throw new PkiError('UNAVAILABLE', 'the server has stopped; start it again');
  return `${base.replace(/\/+$/, '')}/api/v1/signing/accounts/${account}`;
}
