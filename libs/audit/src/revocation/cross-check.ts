import { toHex } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import { type Discrepancy, MAX_DISCREPANCIES } from '../discrepancies.ts';
import type { Authority } from '../entries/authorities.ts';
import { eventProof } from '../entries/events.ts';
import { Misbehaviour } from '../misbehaviour.ts';
import { absence, type Pass } from '../pass.ts';
import { timeText } from '../reading/heads.ts';
import { lastRestoreOf } from '../restores.ts';
import { readCrls, type ServedCrl } from './crls.ts';

type VerifiedCrl = ServedCrl & { readonly authority: Authority };

/** The CA dates revocations and CRLs this far back. */
const BACKDATE_MS = 60_000;

/** The trees were read before the CRLs, so each revocation in them was made before its CRL was asked for. */
export async function* crossCheck(pass: Pass): AsyncGenerator<Discrepancy | PkiError> {
  for await (const served of readCrls(pass)) {
    if (served instanceof PkiError) {
      yield served;
      continue;
    }
    const { path, crl, authority, isFromElsewhere } = served;
    if (!authority) {
      const message = `${path} is by "${crl.issuer.text}", whose certificate is not in the log`;
      const evidence = { kind: 'crl-invalid', basis: 'served', files: { [path]: crl.der } } as const;
      yield absence(pass, 'certificates', { key: `issuer ${path}`, message }, evidence);
      continue;
    }
    if (crl.nextUpdate && crl.nextUpdate.getTime() < pass.now())
      yield new PkiError('AUDIT_CRL_STALE', `${path} expired at ${timeText(crl.nextUpdate.getTime())}`);
    yield* unlogged({ ...pass, isCopy: pass.isCopy || isFromElsewhere }, { ...served, authority });
    yield* unpublished(pass, { ...served, authority });
    await pass.onCrl(path, crl);
  }

  for (const revocation of pass.state.ledger.revocationsOfUnlogged(
    MAX_DISCREPANCIES,
    lastRestoreOf(pass.trust),
  )) {
    const { issuer, serial, loggedAt } = revocation;
    const message = `the log has the revocation of ${serial} by ${issuer}, but not that certificate`;
    const facts = { key: `certificate ${issuer} ${serial}`, message, since: loggedAt };
    yield absence(pass, 'certificates', facts, { kind: 'certificate-unlogged' }, revocation);
  }
}

function* unlogged(pass: Pass, { path, issuerName, crl, authority }: VerifiedCrl): Generator<Discrepancy> {
  const { ledger } = pass.state;
  const files = { [path]: crl.der };
  const restoredAt = lastRestoreOf(pass.trust);
  for (const entry of crl.entries) {
    const serial = toHex(entry.serial);
    const about = (subject: string, flaw: string): Pick<Discrepancy, 'key' | 'message'> => ({
      key: `${subject} ${issuerName} ${serial}`,
      message: `${path} revokes ${serial}, but ${flaw}`,
    });
    const signedAt = crl.thisUpdate.getTime() + BACKDATE_MS;
    const since = Math.min(entry.revokedAt.getTime() + BACKDATE_MS, signedAt);
    const reasons = ledger.reasonsOf(issuerName, serial);
    if (!ledger.hasCertificate(authority.id, serial) && !ledger.isLost(issuerName, serial, restoredAt)) {
      const facts = { ...about('certificate', 'that certificate was never logged'), since };
      yield absence(pass, 'certificates', facts, { kind: 'certificate-unlogged', files });
    } else if (reasons.length === 0) {
      const facts = { ...about('revocation', 'the log has no such revocation'), since };
      yield absence(pass, 'events', facts, { kind: 'revocation-unlogged', files });
    } else if (!reasons.includes(entry.reason)) {
      // A changed reason keeps the first revocation's time.
      const facts = { ...about('reason', `the log lacks its reason, ${entry.reason}`), since: signedAt };
      yield absence(pass, 'events', facts, { kind: 'revocation-unlogged', files });
    }
  }
}

function* unpublished(
  pass: Pass,
  { path, issuerName, crl, authority }: VerifiedCrl,
): Generator<Discrepancy | PkiError> {
  const listed = new Map(
    crl.entries.filter(({ isRemoval }) => !isRemoval).map(({ serial, reason }) => [toHex(serial), reason]),
  );
  const signedAt = crl.thisUpdate.getTime() + BACKDATE_MS;
  const point = { path, issuer: authority.id };
  for (const revocation of pass.state.ledger.revocationsFor(issuerName, point, pass.now())) {
    const { serial, reason, loggedAt } = revocation;
    if (listed.has(serial) && (reason !== 'keyCompromise' || listed.get(serial) === reason)) continue;
    const lacks = `lacks the revocation of ${serial} (${reason}), which was logged at ${timeText(loggedAt)}`;
    if (signedAt <= loggedAt) {
      yield new PkiError('AUDIT_CRL_STALE', `${path} is an old CRL, and ${lacks}`);
      continue;
    }
    const message = `${path}, signed at ${timeText(signedAt)}, ${lacks}`;
    yield {
      key: `listing ${issuerName} ${serial}`,
      message,
      since: loggedAt,
      accuse: async () =>
        new Misbehaviour(message, {
          kind: 'revocation-unpublished',
          basis: 'signed',
          entries: [await eventProof(pass.trees, revocation)],
          files: { [path]: crl.der },
        }),
    };
  }
}
