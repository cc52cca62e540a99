import { CERTIFICATE_REVOKED } from '@rootline/contracts';
import { newEvent } from '@rootline/events';
import type { Transaction } from '@rootline/store';
import type { Authority } from '../authority.ts';
import { TERMS } from '../inventory/terms.ts';
import { SIGNING_PROFILE } from '../profiles/profiles.ts';
import { BACKDATE_MS, wholeSeconds } from '../profiles/validity.ts';
import type { Revocation } from './reasons.ts';

const BATCH = 1000;

export async function outdateCrls(
  transaction: Transaction,
  shards: readonly { issuer: string; shard: number }[],
): Promise<void> {
  await transaction.query(
    `INSERT INTO ca.crls AS crl (issuer, shard, revision) SELECT DISTINCT *, 1 FROM unnest($1::text[], $2::integer[]) ORDER BY 1, 2
     ON CONFLICT (issuer, shard) DO UPDATE SET revision = crl.revision + 1`,
    [shards.map(({ issuer }) => issuer), shards.map(({ shard }) => shard)],
  );
}

/** The first revocation stands, but its reason can later become `keyCompromise`. Resolves with how many changed. */
export async function mark(
  { context }: Authority,
  transaction: Transaction,
  serials: readonly string[],
  { reason, actor, at }: Revocation,
): Promise<number> {
  // Backdated like the CRL that will list it: some clients ignore a revocation that lies in their future.
  const time = at ?? new Date(wholeSeconds(Date.now()) - BACKDATE_MS);
  const rows = await transaction.query<{ serial: string; issuer: string; shard: number; revokedAt: Date }>(
    // A reservation that is revoked is never signed, so there is nothing to announce.
    `WITH marked AS (
       UPDATE ca.certificates SET revoked_at = coalesce(revoked_at, $3), revocation_reason = $2
       WHERE serial IN (SELECT serial FROM ca.certificates WHERE serial = ANY($1) ORDER BY serial FOR NO KEY UPDATE)
         AND (revoked_at IS NULL OR ($2 = 'keyCompromise' AND revocation_reason <> $2))
       RETURNING serial, issuer, crl_shard, revoked_at, der IS NOT NULL AS is_signed
     )
     SELECT serial, issuer, crl_shard AS shard, revoked_at AS "revokedAt" FROM marked WHERE is_signed`,
    [serials, reason, time],
  );
  await outdateCrls(transaction, rows);
  const events = rows.map(({ serial, issuer, revokedAt }) =>
    newEvent(CERTIFICATE_REVOKED, { serial, issuer, reason, actor, revokedAt: revokedAt.toISOString() }),
  );
  await context.outbox.add(transaction, events);
  context.metrics
    .counter('certificates_revoked_total', 'Revocations, by reason.', ['reason'])
    .inc({ reason }, rows.length);
  return rows.length;
}

/** Every leaf with this search term that still matters, reserved ones included, in transactions of bounded size. */
export async function revokeByTerm(
  authority: Authority,
  term: string,
  revocation: Revocation,
  { exceptProfile = '' } = {},
): Promise<number> {
  const { database } = authority.context;
  const now = new Date();
  let after = { notAfter: new Date(0), serial: '' };
  let revoked = 0;
  for (;;) {
    const page = await database.query<typeof after>(
      `SELECT t.not_after AS "notAfter", t.serial FROM ca.search_terms t JOIN ca.certificates c ON c.serial = t.serial
       WHERE term = $1 AND (t.not_after, t.serial) > ($2, $3) AND kind = 'leaf' AND profile <> $4
         AND (t.not_after > $5 OR EXISTS (
           SELECT FROM ca.search_terms o WHERE (o.term, o.not_after, o.serial) = ($6, t.not_after, t.serial)
         ))
       ORDER BY t.not_after, t.serial LIMIT ${BATCH}`,
      [term, after.notAfter, after.serial, exceptProfile, now, TERMS.profile(SIGNING_PROFILE)],
    );
    const last = page.at(-1);
    if (!last) return revoked;
    revoked += await database.transaction((transaction) =>
      mark(
        authority,
        transaction,
        page.map(({ serial }) => serial),
        revocation,
      ),
    );
    after = last;
  }
}

export async function revokeByKeys(
  authority: Authority,
  fingerprints: readonly string[],
  revocation: Revocation,
): Promise<number> {
  let revoked = 0;
  for (const fingerprint of fingerprints)
    revoked += await revokeByTerm(authority, TERMS.key(fingerprint), revocation);
  return revoked;
}
