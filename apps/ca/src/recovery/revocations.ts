import { bytesEqual, toHex } from '@rootline/codec';
import { CERTIFICATE_REVOKED } from '@rootline/contracts';
import { newEvent } from '@rootline/events';
import { columnsOf } from '@rootline/store';
import type { Crl } from '@rootline/x509';
import type { Authority } from '../authority.ts';
import type { Issuer } from '../issuers/issuer.ts';
import { rotateIssuingCa } from '../issuers/rotation.ts';
import { mark, outdateCrls } from '../revocation/marking.ts';
import { type Reason, REASONS, revokeCertificate } from '../revocation/revoke.ts';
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
}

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
  const { database } = authority.context;
  const listed = listedIn(crl);
  const rows = await database.query<Known>(
    'SELECT serial, kind, revocation_reason AS reason FROM ca.certificates WHERE serial = ANY($1) AND issuer = $2 AND der IS NOT NULL',
    [listed.map(({ serial }) => serial), issuer.name],
  );
  const known = new Map(rows.map((row) => [row.serial, row]));
  const {
    lost = [],
    spreading = [],
    plain = [],
  } = Object.groupBy(listed, ({ serial, reason }) => {
    const row = known.get(serial);
    if (!row) return 'lost';
    if (row.kind === 'ca') return 'spreading';
    if (row.reason === 'keyCompromise') return 'standing';
    if (reason === 'keyCompromise') return 'spreading';
    return row.reason === null ? 'plain' : 'standing';
  });

  const withoutCertificate = await keepLost(authority, issuer, shardOf(crl.urls, issuer) ?? 0, lost, actor);
  let revocations = withoutCertificate;
  for (const group of Map.groupBy(plain, ({ reason, at }) => `${reason} ${at.getTime()}`).values()) {
    const serials = group.map(({ serial }) => serial);
    const revocation = { ...(group[0] as Listed), actor };
    revocations += await database.transaction((transaction) =>
      mark(authority, transaction, serials, revocation),
    );
  }
  for (const one of spreading) revocations += await revokeWithDependents(authority, one, actor);
  return { revocations, withoutCertificate };
}

/** As at first: a compromise blocks the key, and a CA takes its leaves with it. */
async function revokeWithDependents(
  authority: Authority,
  { serial, reason, at }: Listed,
  actor: string,
): Promise<number> {
  const record = await authority.records.find(serial);
  const der = record?.der;
  // A revoked CA's root may be offline again by now.
  if (
    !der ||
    (record.revocationReason !== null && (record.revocationReason === reason || reason !== 'keyCompromise'))
  )
    return 0;
  // The backup is older than the rotation that came before its revocation.
  const inUse = (await authority.issuers.reload()).find(
    ({ state, certificate }) => state === 'active' && bytesEqual(certificate.der, der),
  );
  if (inUse) await rotateIssuingCa(authority, { hierarchy: inUse.hierarchy, actor });
  return revokeCertificate(authority, { ...record, der }, { reason, at, actor });
}

async function keepLost(
  { context: { database, outbox }, shards }: Authority,
  { name: issuer, role }: Issuer,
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
