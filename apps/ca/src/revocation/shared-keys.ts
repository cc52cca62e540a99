import { PkiError } from '@rootline/errors';
import { parseCertificate } from '@rootline/x509';
import type { Authority } from '../authority.ts';
import { TERMS } from '../inventory/terms.ts';
import { fingerprintsOf } from './blocked-keys.ts';

/**
 * A compromise blocks the key for good, and a copy of someone's CSR is enough to get a certificate for it.
 * Theirs counts even if it has ended, since the copier may be who revoked it.
 */
export async function assertKeyNotShared(
  { context }: Authority,
  { der, owner }: { der: Uint8Array; owner: string },
): Promise<void> {
  const others = await context.database.query(
    `SELECT FROM ca.search_terms t JOIN ca.certificates c ON c.serial = t.serial
     WHERE term = ANY($1) AND owner <> $2 LIMIT 1`,
    [fingerprintsOf(parseCertificate(der)).map(TERMS.key), owner],
  );
  if (others.length === 0) return;
  throw new PkiError(
    'KEY_SHARED',
    'another owner has had a certificate for this key; revoke with another reason, and tell an administrator',
  );
}
