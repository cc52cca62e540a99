// RFC 5280 §6.3, for complete CRLs that are signed with the same key as the certificate.
import { bytesEqual } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import type { Certificate } from '../certificate.ts';
import { assertCrlIssuedBy, type Crl, type CrlEntry } from '../crl.ts';
import { isSameName, nameKey } from '../name-matching.ts';
import type { Budget } from './budget.ts';

interface Inquiry {
  readonly crls: readonly Crl[];
  readonly at: Date;
  readonly excuses?: ((entry: CrlEntry) => boolean) | undefined;
  readonly budget: Budget;
}

export function assertNotRevoked(
  certificate: Certificate,
  issuer: Certificate,
  { crls, at, excuses, budget }: Inquiry,
): void {
  const covering = crls.filter((crl) => covers(crl, certificate));
  let failure = missing(certificate, covering);
  const verified = covering.filter((crl) => {
    // An unusable CRL cannot clear a certificate, but it can still say that it is revoked.
    if (crl.scope.unusable && !entryOf(crl, certificate)) return false;
    budget.spendSignature();
    try {
      assertCrlIssuedBy(crl, issuer);
      return true;
    } catch (error) {
      if (!(error instanceof PkiError)) throw error;
      failure = new PkiError(error.code, `its CRL is not valid: ${error.message}`, { cause: error });
      return false;
    }
  });
  const usable = verified.filter(({ scope }) => !scope.unusable);
  const current = usable.filter((crl) => isCurrent(crl, at));

  for (const crl of verified) {
    const entry = entryOf(crl, certificate);
    if (!entry || excuses?.(entry)) continue;
    const isLatest = isCurrent(crl, at) && !current.some((other) => supersedes(other, crl));
    // Only a hold can be lifted, so for any other reason a CRL of any age is proof.
    // Unusable CRLs are not ordered, so a hold in one is never known to be lifted.
    const mayBeLifted = entry.reason === 'certificateHold' && !crl.scope.unusable;
    if (isLatest || (!mayBeLifted && entry.revokedAt <= at)) {
      throw new PkiError(
        'PATH_REVOKED',
        `it was revoked at ${entry.revokedAt.toISOString()} (${entry.reason})`,
      );
    }
  }
  if (current.length > 0) return;
  const [stale] = usable;
  if (!stale) throw failure;
  const end = stale.nextUpdate?.toISOString() ?? 'no stated time';
  throw new PkiError(
    'PATH_CRL_NOT_CURRENT',
    `its CRL is not current: it runs from ${stale.thisUpdate.toISOString()} to ${end}`,
  );
}

/** §5.3.1: removeFromCRL belongs in delta CRLs, so in a complete one it is a listing like any other. */
function entryOf({ entries, scope }: Crl, certificate: Certificate): CrlEntry | undefined {
  return entries.find(
    ({ serial, isRemoval }) => bytesEqual(serial, certificate.serial) && !(isRemoval && scope.unusable),
  );
}

function isCurrent({ thisUpdate, nextUpdate }: Crl, at: Date): boolean {
  return thisUpdate <= at && nextUpdate !== undefined && at <= nextUpdate;
}

/** §6.3.3 (b), and its last paragraph, by which the issuer's name is a distribution point of every certificate. */
function covers({ issuer, scope }: Crl, certificate: Certificate): boolean {
  if (!isSameName(issuer, certificate.issuer)) return false;
  if (!(certificate.isCa ? scope.coversCas : scope.coversEndEntities)) return false;
  return (
    scope.point?.keys.some((key) => key === nameKey(issuer) || certificate.crlKeys.includes(key)) ?? true
  );
}

/** §5.2.3: numbers only order the CRLs of one scope. */
function supersedes(later: Crl, earlier: Crl): boolean {
  if (JSON.stringify(later.scope) !== JSON.stringify(earlier.scope)) return false;
  return later.number !== undefined && earlier.number !== undefined
    ? later.number > earlier.number
    : later.thisUpdate > earlier.thisUpdate;
}

function missing({ issuer, crlUrls: [url] }: Certificate, [unusable]: readonly Crl[]): PkiError {
  const hint = url ? `; fetch ${url}` : '';
  return new PkiError(
    'PATH_CRL_MISSING',
    unusable?.scope.unusable
      ? `its CRL cannot be used: it ${unusable.scope.unusable}`
      : `no given CRL of "${issuer.text}" covers it${hint}`,
  );
}
