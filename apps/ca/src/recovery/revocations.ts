import { bytesEqual, toHex } from '@rootline/codec';
import { CERTIFICATE_REVOKED } from '@rootline/contracts';
import { newEvent } from '@rootline/events';
import { columnsOf } from '@rootline/store';
import type { Crl } from '@rootline/x509';
import type { Authority } from '../authority.ts';
import { type Issuer, offline } from '../issuers/issuer.ts';
import { rotateIssuingCa } from '../issuers/rotation.ts';
import { mark, outdateCrls } from '../revocation/marking.ts';
import { type Reason, REASONS } from '../revocation/reasons.ts';
import { revokeCertificate } from '../revocation/revoke.ts';
import { shardOf } from './signers.ts';

interface Listed {
  readonly serial: string;
  readonly reason: Reason;
  readonly at: Date;
}

interface Known {
  readonly serial: string;
  readonly kind: string;
  readonly reason: Reason | null;
  readonly at: Date | null;
}

// Only to be marked again in the same transaction. A compromise that has come meanwhile stays.
const UNMARK_LATER = `
  UPDATE ca.certificates SET revoked_at = NULL, revocation_reason = NULL
  WHERE serial = ANY($1) AND revoked_at > $2 AND (revocation_reason <> 'keyCompromise' OR $3 = 'keyCompromise')`;

function listedIn({ entries }: Crl): Listed[] {
  const listed = entries.flatMap(({ serial, reason: given, revokedAt: at, isRemoval }) => {
    // Of an imported CA, a CRL from elsewhere may have holds, which are no revocations.
    const reason = REASONS.find((one) => one === given);
    return reason && !isRemoval ? [{ serial: toHex(serial), reason, at }] : [];
  });
  return [...new Map(listed.map((one) => [one.serial, one])).values()];
}

/** Makes each revocation of a CRL that `issuer` has signed stand, with its time. Safe to repeat. */
export async function recoverRevocations(
  authority: Authority,
  crl: Crl,
  issuer: Issuer,
  actor: string,
): Promise<{ revocations: number; withoutCertificate: number }> {
  const listed = listedIn(crl);
  const known = await knownOf(authority, issuer, listed);
  const lost = listed.filter(({ serial }) => !known.has(serial));
  const withoutCertificate = await keepLost(authority, issuer, shardOf(crl.urls, issuer) ?? 0, lost, actor);

  let revocations = withoutCertificate;
  for (const one of listed) {
    const kind = known.get(one.serial)?.kind;
    if (kind === 'ca' || (kind && one.reason === 'keyCompromise'))
      revocations += await revokeWithDependents(authority, issuer, one, actor);
  }
  revocations += await markLeaves(authority, issuer, listed, actor);
  return { revocations, withoutCertificate };
}

async function knownOf(
  { context }: Authority,
  issuer: Issuer,
  listed: readonly Listed[],
): Promise<Map<string, Known>> {
  const rows = await context.database.query<Known>(
    `SELECT serial, kind, revocation_reason AS reason, revoked_at AS at FROM ca.certificates
     WHERE serial = ANY($1) AND issuer = $2 AND der IS NOT NULL`,
    [listed.map(({ serial }) => serial), issuer.name],
  );
  return new Map(rows.map((row) => [row.serial, row]));
}

/** The first revocation stands, also if a later one, such as that of the leaf's CA, was recovered before it. */
async function markLeaves(
  authority: Authority,
  issuer: Issuer,
  listed: readonly Listed[],
  actor: string,
): Promise<number> {
  const known = await knownOf(authority, issuer, listed);
  const due = listed.flatMap((one): Listed[] => {
    const row = known.get(one.serial);
    if (row?.kind !== 'leaf' || (row.at && row.at <= one.at)) return [];
    return [{ ...one, reason: row.reason === 'keyCompromise' ? row.reason : one.reason }];
  });
  let marked = 0;
  for (const group of Map.groupBy(due, ({ reason, at }) => `${reason} ${at.getTime()}`).values()) {
    const serials = group.map(({ serial }) => serial);
    const { reason, at } = group[0] as Listed;
    marked += await authority.context.database.transaction(async (transaction) => {
      await transaction.query(UNMARK_LATER, [serials, at, reason]);
      return mark(authority, transaction, serials, { reason, at, actor });
    });
  }
  return marked;
}

/**
 * As at first: a compromise blocks the key, and a CA takes its leaves with it. Also if it is revoked already,
 * since a backup or an interruption may have come before the last of those.
 */
async function revokeWithDependents(
  authority: Authority,
  issuer: Issuer,
  { serial, reason, at }: Listed,
  actor: string,
): Promise<number> {
  const record = await authority.records.find(serial);
  if (!record?.der) return 0;
  const { der, revocationReason: standing } = record;
  // A revoked CA's root may be offline again by now.
  if (!issuer.signers && standing !== null && (standing === reason || reason !== 'keyCompromise')) return 0;
  // The backup is older than the rotation that came before its revocation.
  const inUse = (await authority.issuers.reload()).find(
    ({ state, certificate }) => state === 'active' && bytesEqual(certificate.der, der),
  );
  if (inUse) await rotateIssuingCa(authority, { hierarchy: inUse.hierarchy, actor });
  return revokeCertificate(authority, { ...record, der }, { reason, at, actor });
}

async function keepLost(
  { context: { database, outbox }, shards }: Authority,
  { name: issuer, role, signers }: Issuer,
  shard: number,
  lost: readonly Listed[],
  actor: string,
): Promise<number> {
  if (lost.length === 0) return 0;
  if (role === 'issuing') await shards.close(issuer, shard);
  return database.transaction(async (transaction) => {
    const kept = await transaction.query<Listed>(
      `INSERT INTO ca.lost_revocations AS old (issuer, shard, serial, reason, revoked_at)
       SELECT $1, $2, * FROM unnest($3::text[], $4::text[], $5::timestamptz[])
       ON CONFLICT (issuer, serial) DO UPDATE SET reason = excluded.reason WHERE excluded.reason = 'keyCompromise' AND old.reason <> excluded.reason
       RETURNING serial, reason, revoked_at AS at`,
      [issuer, shard, ...columnsOf(lost, 'serial', 'reason', 'at')],
    );
    if (kept.length === 0) return 0;
    // Its stored CRL could no longer be served, and no other be signed.
    if (!signers) throw offline(issuer);
    await outdateCrls(transaction, [{ issuer, shard }]);
    const events = kept.map(({ at, ...facts }) =>
      newEvent(CERTIFICATE_REVOKED, {
        ...facts,
        issuer,
        actor,
        revokedAt: at.toISOString(),
        isCertificateLost: true,
      }),
    );
    await outbox.add(transaction, events);
    return kept.length;
  });
}
