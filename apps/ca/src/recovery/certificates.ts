import { toHex } from '@rootline/codec';
import { CERTIFICATE_ISSUED } from '@rootline/contracts';
import { sha256 } from '@rootline/crypto';
import { newEvent } from '@rootline/events';
import type { Certificate } from '@rootline/x509';
import type { Authority } from '../authority.ts';
import type { Reservation } from '../certificates/records.ts';
import { reservationOf } from '../certificates/reservation.ts';
import type { Issuer } from '../issuers/issuer.ts';
import { RECOVERED_PROFILE } from '../profiles/profiles.ts';
import { fingerprintsOf } from '../revocation/blocked-keys.ts';
import type { Reason, Revocation } from '../revocation/reasons.ts';
import { revokeCertificate } from '../revocation/revoke.ts';
import { isAsIssuedHere, shardOf } from './signers.ts';

/** Who asked for it, and under which profile, is lost. */
const OWNER = 'recovered';

// The reservation of a certificate that was under way during the backup.
const DROP_RESERVATION = `
  WITH dropped AS (DELETE FROM ca.certificates WHERE serial = $1 AND der IS NULL RETURNING serial)
  DELETE FROM ca.search_terms WHERE serial IN (SELECT serial FROM dropped)`;

function toReservation(certificate: Certificate, issuer: Issuer): Reservation {
  const { notBefore, notAfter, names, der } = certificate;
  const serial = toHex(certificate.serial);
  return reservationOf(
    {
      ...{ serial, notBefore, notAfter, profile: RECOVERED_PROFILE, owner: OWNER },
      kind: certificate.isCa ? 'ca' : 'leaf',
      requester: RECOVERED_PROFILE,
      idempotencyKey: serial,
      requestHash: sha256(der),
      crlShard: shardOf(certificate.crlUrls, issuer) ?? null,
      unsigned: der,
    },
    { issuer, keys: certificate, fingerprints: fingerprintsOf(certificate), names },
  );
}

/** Stores and logs a certificate that `issuer` has signed. Safe to repeat. */
export async function recoverCertificate(
  authority: Authority,
  certificate: Certificate,
  issuer: Issuer,
  actor: string,
): Promise<'new' | 'known' | 'foreign'> {
  const { context, records, shards, issuance } = authority;
  const serial = toHex(certificate.serial);
  const known = await records.find(serial);
  if (known?.der && known.profile !== RECOVERED_PROFILE) return 'known';
  if (!isAsIssuedHere(certificate, issuer)) return 'foreign';
  const issuerFingerprint = issuer.fingerprint;

  if (!known?.der) {
    const reservation = toReservation(certificate, issuer);
    if (known) await context.database.query(DROP_RESERVATION, [serial]);
    if (issuer.role === 'issuing') await shards.close(issuer.name, reservation.crlShard ?? 0);
    await records.reserve(reservation);
    const facts = { serial, issuerFingerprint, profile: RECOVERED_PROFILE, owner: OWNER };
    const event = newEvent(CERTIFICATE_ISSUED, { ...facts, certificate: certificate.der });
    await records.storeSigned({ serial, der: certificate.der, event });
  }
  const record = await records.find(serial);
  // A revocation of its key or its issuer overtook the reservation.
  if (!record?.der) return recoverCertificate(authority, certificate, issuer, actor);
  await issuance.log({ serial, der: record.der, issuerFingerprint });

  for (const revocation of await revocationsOf(authority, certificate, issuer))
    await revokeCertificate(authority, { ...record, der: record.der }, { ...revocation, actor });
  await context.database.query('DELETE FROM ca.lost_revocations WHERE issuer = $1 AND serial = $2', [
    issuer.name,
    serial,
  ]);
  return known?.der ? 'known' : 'new';
}

/** What would have revoked it, had the CA known it. */
async function revocationsOf(
  { context, blockedKeys, issuers }: Authority,
  certificate: Certificate,
  issuer: Issuer,
): Promise<Omit<Revocation, 'actor'>[]> {
  const found: Omit<Revocation, 'actor'>[] = await context.database.query<{ reason: Reason; at: Date }>(
    'SELECT reason, revoked_at AS at FROM ca.lost_revocations WHERE issuer = $1 AND serial = $2',
    [issuer.name, toHex(certificate.serial)],
  );
  if (certificate.isCa) return found;
  if (await blockedKeys.hasAny(fingerprintsOf(certificate))) found.push({ reason: 'keyCompromise' });
  if (await issuers.isRevoked(issuer.name)) found.push({ reason: 'cessationOfOperation' });
  return found;
}
