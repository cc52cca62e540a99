import type { HealthCheck } from '@rootline/contracts/api';
import { FORMS } from '../../issuers/forms.ts';
import type { OwnFacts } from './facts.ts';
import { checkOf, failure, type Finding, spanOf, warning } from './findings.ts';

/** A new root must reach every client, and a CA cuts short the certificates that would outlive it. */
const NOTICE_DAYS = { root: 365, issuing: 120, crl: 60, adminKey: 30 };

function expiryOf(what: string, end: Date, noticeDays: number, now: Date, remedy: string): Finding[] {
  const left = end.getTime() - now.getTime();
  if (left <= 0) return [failure(`${what} expired ${spanOf(left)} ago.`, remedy)];
  return left < noticeDays * 86_400_000 ? [warning(`${what} expires in ${spanOf(left)}.`, remedy)] : [];
}

function replacementOf({ hierarchy, role }: OwnFacts['issuers'][number]): string {
  if (hierarchy === 'internal')
    return 'The internal hierarchy cannot be replaced; move to a new installation.';
  if (!Object.hasOwn(FORMS, hierarchy))
    return `Have your root certify another CA, with \`rootline issuer csr ${hierarchy}\`.`;
  return `Run \`rootline issuer ${role === 'root' ? 'roll-over' : 'rotate'} ${hierarchy}\`.`;
}

export function issuersCheck({ issuers }: OwnFacts, now: Date): HealthCheck {
  const findings = issuers.flatMap((issuer) => {
    const notice = NOTICE_DAYS[issuer.role === 'root' ? 'root' : 'issuing'];
    return expiryOf(`The CA ${issuer.name}`, issuer.end, notice, now, replacementOf(issuer));
  });
  const first = Math.min(...issuers.map(({ end }) => end.getTime()));
  const sound = `The first of ${issuers.length} active CAs expires in ${spanOf(first - now.getTime())}.`;
  return checkOf('issuers', findings, sound);
}

export function offlineCrlsCheck({ offlineCrls }: OwnFacts, now: Date): HealthCheck {
  const findings = offlineCrls.flatMap(({ issuer, nextUpdate, isComplete }) => {
    const what = `The CRL of the offline root ${issuer}`;
    const remedy = `Run \`rootline issuer online ${issuer}\` with its key file, and take it offline again.`;
    return isComplete
      ? expiryOf(what, nextUpdate, NOTICE_DAYS.crl, now, remedy)
      : failure(`${what} lacks a revocation.`, remedy);
  });
  const lasting = offlineCrls.map(
    ({ issuer, nextUpdate }) => `The CRL of ${issuer} lasts ${spanOf(nextUpdate.getTime() - now.getTime())}.`,
  );
  return checkOf('offline-crls', findings, lasting.join(' ') || 'No root is offline.');
}

export function adminKeyCheck({ adminKey }: OwnFacts, now: Date): HealthCheck {
  if (!adminKey || adminKey.isRevoked) return checkOf('admin-key', [], 'No admin.key is in use.');
  const what = "The first administrator's key";
  const remedy =
    'Restart `rootline serve`, or for a cluster run `rootline init`: each writes a new admin.key.';
  return checkOf(
    'admin-key',
    expiryOf(what, adminKey.expiresAt, NOTICE_DAYS.adminKey, now, remedy),
    `${what} expires in ${spanOf(adminKey.expiresAt.getTime() - now.getTime())}.`,
  );
}
