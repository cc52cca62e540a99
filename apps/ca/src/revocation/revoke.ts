import { bytesEqual } from '@rootline/codec';
import { assertLabel } from '@rootline/contracts';
import type { PublicKey } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { administrativeAct } from '@rootline/events';
import type { Transaction } from '@rootline/store';
import { parseCertificate } from '@rootline/x509';
import type { Authority } from '../authority.ts';
import type { CertificateRecord } from '../certificates/records.ts';
import { TERMS } from '../inventory/terms.ts';
import { type Issuer, offline } from '../issuers/issuer.ts';
import { holderOf } from '../issuers/key-import.ts';
import { fingerprintsOf } from './blocked-keys.ts';
import { mark, revokeByTerm } from './marking.ts';
import type { Revocation } from './reasons.ts';

export { type Reason, REASONS, type Revocation, toReason } from './reasons.ts';

type Signed = CertificateRecord & { der: Uint8Array };

export type Selector = { readonly key: PublicKey } | { readonly owner: string } | { readonly issuer: string };

async function revokeByKeys(
  authority: Authority,
  fingerprints: readonly string[],
  revocation: Revocation,
): Promise<number> {
  let revoked = 0;
  for (const fingerprint of fingerprints)
    revoked += await revokeByTerm(authority, TERMS.key(fingerprint), revocation);
  return revoked;
}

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

/** Otherwise the operator would be told that a key is dealt with while it goes on signing. */
async function assertNoCaKey(authority: Authority, fingerprints: readonly string[]): Promise<void> {
  const holder = await holderOf(authority, fingerprints);
  if (holder && holder.state !== 'revoked') {
    throw new PkiError(
      'ISSUER_IN_USE',
      `this is a key of ${holder.name}; replace that CA, and revoke its certificate by serial`,
    );
  }
}

/** Leaves only. If it is cut short, what it has revoked stands, and a repeat does the rest. */
export async function revokeInBulk(
  authority: Authority,
  selector: Selector,
  revocation: Revocation,
): Promise<number> {
  const { context, issuers, blockedKeys, profiles } = authority;
  if (!('key' in selector) && revocation.reason === 'keyCompromise') {
    throw new PkiError(
      'REQUEST_INVALID',
      'keyCompromise blocks keys, so it needs a serial or a key; for a whole issuer use cACompromise',
    );
  }
  if ('owner' in selector) assertLabel('owner', selector.owner);
  const fingerprints = 'key' in selector ? fingerprintsOf({ publicKey: selector.key }) : [];
  if ('key' in selector) await assertNoCaKey(authority, fingerprints);
  const term =
    'key' in selector
      ? TERMS.key(fingerprints[0] ?? '')
      : 'owner' in selector
        ? TERMS.owner(selector.owner)
        : TERMS.issuer((await issuers.named(selector.issuer)).name);
  await context.outbox.add(context.database, [
    administrativeAct(revocation.actor, 'certificates.revoke', term),
  ]);

  // Blocked first, so that none slips through between the two steps.
  if (revocation.reason === 'keyCompromise') await blockedKeys.add(fingerprints);
  const revoked = await ('key' in selector
    ? revokeByKeys(authority, fingerprints, revocation)
    : // Subscribers need Rootline's own HTTPS to replace what they have just lost.
      revokeByTerm(authority, term, revocation, { exceptProfile: profiles.server.name }));
  context.logger.info({ selector: term, ...revocation, revoked }, 'certificates revoked');
  return revoked;
}
