import { PkiError } from '@rootline/errors';
import { parseCertificate } from '@rootline/x509';
import type { Authority } from '../authority.ts';
import { TERMS } from '../inventory/terms.ts';
import { fingerprintsOf } from './blocked-keys.ts';

/** A compromise revokes every certificate of the key, and a copy of someone's CSR is enough to get one of them. */
export async function assertKeyNotShared(
  { context }: Authority,
  { der, owner }: { der: Uint8Array; owner: string },
  now: Date,
): Promise<void> {
  const others = await context.database.query(
    `SELECT FROM ca.search_terms t JOIN ca.certificates c ON c.serial = t.serial
     WHERE term = ANY($1) AND t.not_after >= $2 AND owner <> $3 AND revoked_at IS NULL LIMIT 1`,
    [fingerprintsOf(parseCertificate(der)).map(TERMS.key), now, owner],
  );
  if (others.length === 0) return;
  throw new PkiError(
    'KEY_SHARED',
    'another owner has a certificate for this key; revoke with another reason, and tell an administrator',
  );
}
