import { toHex } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import { administrativeAct } from '@rootline/events';
import { isPrecertificate } from '@rootline/tlog';
import { assertCrlIssuedBy, assertIssuedBy, parseCertificate, parseCrl, quoteName } from '@rootline/x509';
import type { Authority } from '../authority.ts';
import { recoverCertificate } from './certificates.ts';
import { recoverRevocations } from './revocations.ts';
import { signerOf } from './signers.ts';

export interface Recovered {
  certificates: number;
  revocations: number;
  withoutCertificate: number;
  skipped: string[];
}

export function listRestores({ orm }: Authority): Promise<{ restoredAt: Date; backupTakenAt: Date }[]> {
  return orm((db) => db.restore.findMany({ orderBy: { restoredAt: 'asc' } }));
}

/** Believes only the signatures of this installation's own issuers. Safe to repeat. */
export async function recover(
  authority: Authority,
  given: { certificates: readonly Uint8Array[]; crls: readonly Uint8Array[] },
  actor: string,
): Promise<Recovered> {
  if ((await listRestores(authority)).length === 0) {
    throw new PkiError('NOT_RESTORED', 'no restore has lost anything here, so there is nothing to recover');
  }
  const [certificates, crls] = [given.certificates.map(parseCertificate), given.crls.map(parseCrl)];
  const result: Recovered = { certificates: 0, revocations: 0, withoutCertificate: 0, skipped: [] };

  for (const certificate of certificates.filter((one) => !isPrecertificate(one))) {
    const issuer = await signerOf(authority, (candidate) => assertIssuedBy(certificate, candidate));
    const outcome = issuer && (await recoverCertificate(authority, certificate, issuer, actor));
    const name = `certificate ${toHex(certificate.serial)} by ${quoteName(certificate.issuer.text)}`;
    if (!outcome) result.skipped.push(name);
    if (outcome === 'foreign') result.skipped.push(`${name} (an altered copy, or issued elsewhere)`);
    if (outcome === 'new') result.certificates++;
  }
  for (const crl of crls) {
    const issuer = await signerOf(authority, (candidate) => assertCrlIssuedBy(crl, candidate));
    // Rootline writes no such CRL, and an indirect one lists other issuers' serials.
    const { unusable } = crl.scope;
    if (!issuer || unusable) {
      result.skipped.push(`CRL by ${quoteName(crl.issuer.text)}${issuer ? ` (it ${unusable})` : ''}`);
      continue;
    }
    const { revocations, withoutCertificate } = await recoverRevocations(authority, crl, issuer, actor);
    result.revocations += revocations;
    result.withoutCertificate += withoutCertificate;
  }

  const { outbox, database } = authority.context;
  if (result.certificates + result.revocations > 0) {
    const subject = `certificates:${result.certificates} revocations:${result.revocations}`;
    await outbox.add(database, [administrativeAct(actor, 'certificates.recover', subject)]);
  }
  return result;
}
