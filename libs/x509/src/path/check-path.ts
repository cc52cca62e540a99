// RFC 5280 §6.1, for a path whose signatures hold. The root is bound by its own extensions (RFC 5937).
import { PkiError } from '@rootline/errors';
import type { Certificate } from '../certificate.ts';
import type { Crl, CrlEntry } from '../crl.ts';
import { unknownCritical, type ExtendedKeyUsage, type ExtensionName } from '../extensions.ts';
import type { GeneralName } from '../general-names.ts';
import { assertMaySign } from '../issued-by.ts';
import { isSelfIssued } from '../order-chain.ts';
import { assertCertificateWithin } from '../within-constraints.ts';
import type { Budget } from './budget.ts';
import { atLink } from './path-error.ts';
import { checkPolicies } from './policies.ts';
import { assertHasName, checkPurpose } from './purpose.ts';
import { assertNotRevoked } from './revocation.ts';

export interface PathRules {
  readonly at: Date;
  /** If given, even empty, every certificate below the root needs a CRL that covers it. */
  readonly crls?: readonly Crl[];
  /** For a signature that was made `at` an earlier time: when the CRLs must be current, and which entries do not count. */
  readonly hindsight?: { readonly now: Date; readonly excuses: (entry: CrlEntry) => boolean };
  readonly usage?: ExtendedKeyUsage;
  /** A name that the leaf must carry among its SANs. */
  readonly name?: GeneralName;
}

const KNOWN: readonly ExtensionName[] = [
  'basicConstraints',
  'keyUsage',
  'extendedKeyUsage',
  'subjectAltName',
  'nameConstraints',
  'cRLDistributionPoints',
  'certificatePolicies',
  'policyMappings',
  'policyConstraints',
  'inhibitAnyPolicy',
  'subjectAltPublicKeyInfo',
  'altSignatureAlgorithm',
  'altSignatureValue',
];

/** A comparison may read the whole name, so a long one counts once for each so many characters. */
const NAME_UNIT = 256;

/** `path` runs from the leaf to the root. It is checked from the root down. */
export function checkPath(
  path: readonly Certificate[],
  { at, hindsight, crls, usage, name }: PathRules,
  budget: Budget,
): void {
  const eachLink = (check: (certificate: Certificate, link: number) => void): void => {
    for (const [link, certificate] of [...path.entries()].reverse())
      atLink(link, certificate, () => check(certificate, link));
  };
  eachLink((certificate, link) => {
    assertCurrent(certificate, at);
    const unknown = unknownCritical(certificate.extensions, KNOWN);
    if (unknown)
      throw new PkiError('PATH_EXTENSION_UNKNOWN', `it has the unknown critical extension ${unknown}`);
    if (link > 0) assertMayIssue(certificate, path.slice(1, link));
    // §6.1.3 (b): a CA's certificate for its own next key is exempt.
    if (link === 0 || !isSelfIssued(certificate))
      assertConstraints(certificate, path.slice(link + 1), budget);
    if (link === 0 && name) assertHasName(certificate, name);
  });
  checkPolicies(path, budget);
  checkPurpose(path, usage);
  eachLink((certificate, link) => {
    const issuer = path[link + 1];
    if (crls && issuer)
      assertNotRevoked(certificate, issuer, {
        crls,
        at: hindsight?.now ?? at,
        excuses: hindsight?.excuses,
        budget,
      });
  });
}

function assertCurrent({ notBefore, notAfter }: Certificate, at: Date): void {
  if (at < notBefore)
    throw new PkiError('PATH_NOT_YET_VALID', `it is not valid before ${notBefore.toISOString()}`);
  // §4.1.2.5: the whole of the last second counts.
  if (at.getTime() >= notAfter.getTime() + 1000)
    throw new PkiError('PATH_EXPIRED', `it expired at ${notAfter.toISOString()}`);
}

/** §6.1.4 (k) to (n). */
function assertMayIssue(certificate: Certificate, casBelow: readonly Certificate[]): void {
  assertMaySign(certificate);
  const { pathLength = Infinity } = certificate;
  const count = casBelow.filter((ca) => !isSelfIssued(ca)).length;
  if (count > pathLength)
    throw new PkiError(
      'PATH_LENGTH_EXCEEDED',
      `it allows ${pathLength} CAs below it, and the path has ${count}`,
    );
}

function assertConstraints(certificate: Certificate, above: readonly Certificate[], budget: Budget): void {
  // Each "=" of the subject is an attribute that may hold a name.
  const names =
    certificate.names.reduce((sum, { value }) => sum + Math.ceil(value.length / NAME_UNIT), 0) +
    certificate.unsupportedNames.length +
    certificate.subject.text.split('=').length;
  for (const issuer of above) {
    if (!issuer.nameConstraints) continue;
    const lists = [issuer.nameConstraints, issuer.directoryConstraints];
    budget.spendComparisons(
      names * lists.reduce((sum, { permitted, excluded }) => sum + permitted.length + excluded.length, 1),
    );
    assertCertificateWithin(certificate, issuer);
  }
}
