import { bytesEqual } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import type { Transaction } from '@rootline/store';
import { parseCertificate } from '@rootline/x509';
import type { Authority } from '../authority.ts';
import type { CertificateRecord } from '../certificates/records.ts';
import { TERMS } from '../inventory/terms.ts';
import { type Issuer, offline } from '../issuers/issuer.ts';
import { fingerprintsOf } from './blocked-keys.ts';
import { mark, revokeByKeys, revokeByTerm } from './marking.ts';
import type { Revocation } from './reasons.ts';

type Signed = CertificateRecord & { der: Uint8Array };

/** The issuing CA that a CA certificate belongs to. A cross-certificate has none, nor has that of a failed rotation. */
async function revocableCa(
  { issuers }: Authority,
  { der, crlShard, issuer }: Signed,
): Promise<Issuer | undefined> {
  if (crlShard === null)
    throw new PkiError('ISSUER_UNUSABLE', 'a root cannot be revoked; roll it over, and have clients drop it');
  const all = await issuers.reload();
  if (
    all.some(
      ({ hierarchy, cross }) => hierarchy === 'hybrid' && cross && bytesEqual(cross.certificate.der, der),
    )
  ) {
    throw new PkiError('ISSUER_IN_USE', "this cross-certificate joins Rootline's own HTTPS to root.pem");
  }
  const certified = all.find(({ certificate }) => bytesEqual(certificate.der, der));
  if (certified?.state === 'active')
    throw new PkiError('ISSUER_IN_USE', `${certified.name} still issues; rotate it first`);
  await issuers.named(issuer);
  return certified;
}

/** Only its root's CRL can announce it, so the root must stay online until this has committed. */
async function withdrawCa(transaction: Transaction, { der, issuer }: Signed): Promise<void> {
  const online = await transaction.query(
    'SELECT FROM ca.issuers WHERE name = $1 AND NOT is_offline FOR SHARE',
    [issuer],
  );
  if (online.length === 0) throw offline(issuer);
  await transaction.query(`UPDATE ca.issuers SET state = 'revoked' WHERE certificate = $1`, [der]);
  await transaction.query(
    'UPDATE ca.issuers SET cross_certificate = NULL, cross_issuer = NULL WHERE cross_certificate = $1',
    [der],
  );
}

/**
 * Durable once it resolves, and safe to repeat. A compromise also revokes every other certificate with any
 * part of the key, and an issuing CA takes its leaves with it. Resolves with how many were newly revoked.
 */
export async function revokeCertificate(
  authority: Authority,
  record: Signed,
  revocation: Revocation,
): Promise<number> {
  const { context, issuers, blockedKeys } = authority;
  const { reason } = revocation;
  const isCa = record.kind === 'ca';
  const issuingCa = isCa ? await revocableCa(authority, record) : undefined;
  const isCompromise = reason === 'keyCompromise' || (isCa && reason === 'cACompromise');
  const compromised = isCompromise ? fingerprintsOf(parseCertificate(record.der)) : [];

  let revoked = await context.database.transaction(async (transaction) => {
    if (isCa) await withdrawCa(transaction, record);
    // In one step, so that no crash leaves a key that is announced as compromised and can still be certified.
    if (isCompromise) await blockedKeys.add(compromised, transaction);
    return mark(authority, transaction, [record.serial], revocation);
  });
  if (isCa) await issuers.reload();
  revoked += await revokeByKeys(authority, compromised, { ...revocation, reason: 'keyCompromise' });
  // Many clients check the leaf alone.
  if (issuingCa) {
    revoked += await revokeByTerm(authority, TERMS.issuer(issuingCa.name), {
      ...revocation,
      reason: isCompromise ? 'cACompromise' : reason,
    });
  }
  context.logger.info({ serial: record.serial, ...revocation, revoked }, 'certificate revoked');
  return revoked;
}
