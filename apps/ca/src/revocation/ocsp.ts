import { toHex } from '@rootline/codec';
import { hasKind } from '@rootline/errors';
import { Batcher, toPublicError } from '@rootline/platform';
import {
  isOcspIssuer,
  ocspError,
  parseOcspRequest,
  type RevocationReason,
  signOcspResponse,
} from '@rootline/x509';
import type { Authority } from '../authority.ts';
import { INTERNAL } from '../issuers/forms.ts';
import type { Issuer } from '../issuers/issuer.ts';
import { BACKDATE_MS, wholeSeconds } from '../profiles/validity.ts';

interface Row {
  readonly serial: string;
  readonly revokedAt: Date | null;
  readonly reason: RevocationReason;
}

/** Answers from the database, signed for each request, so that a revocation shows at once. */
async function answer({ issuers, context }: Authority, der: Uint8Array): Promise<Uint8Array> {
  const { certIds, nonce } = parseOcspRequest(der);
  const isAsked = ({ certificate, signers, hierarchy }: Issuer): boolean =>
    signers !== undefined && hierarchy !== INTERNAL && certIds.some((id) => isOcspIssuer(id, certificate));
  const issuer = await issuers.find(isAsked);
  if (!issuer?.signers) return ocspError('unauthorized');

  // A revoked CA vouches for nothing, also before all that it issued has been marked.
  const rows = await context.database.query<Row>(
    `SELECT serial, revoked_at AS "revokedAt", revocation_reason AS reason FROM ca.certificates
     WHERE serial = ANY($1) AND issuer = $2 AND der IS NOT NULL
       AND (revoked_at IS NOT NULL OR (SELECT state FROM ca.issuers WHERE name = $2) <> 'revoked')
     UNION ALL SELECT serial, revoked_at, reason FROM ca.lost_revocations WHERE serial = ANY($1) AND issuer = $2
     ORDER BY 2 NULLS LAST`,
    [certIds.map(({ serial }) => toHex(serial)), issuer.name],
    'shared read',
  );
  const answers = certIds.map((certId) => {
    const row = isOcspIssuer(certId, issuer.certificate)
      ? rows.find(({ serial }) => serial === toHex(certId.serial))
      : undefined;
    // Never "good" for what this issuer did not sign.
    if (!row) return { certId, status: 'unknown' as const };
    return {
      certId,
      status: row.revokedAt ? { revokedAt: row.revokedAt, reason: row.reason } : ('good' as const),
    };
  });
  const now = wholeSeconds(Date.now());
  const times = {
    producedAt: new Date(now - BACKDATE_MS),
    nextUpdate: new Date(now + context.config.ocspLifetime),
  };
  return signOcspResponse({ issuer: issuer.certificate, ...times, nonce, answers }, issuer.signers.signer);
}

/** Always resolves with an OCSPResponse, since OCSP reports its failures inside one (RFC 6960 §2.3). */
export function createResponder(authority: Authority): (request: Uint8Array) => Promise<Uint8Array> {
  const toResponse = (error: unknown): Uint8Array => {
    if (hasKind(error, 'invalid')) return ocspError('malformedRequest');
    return ocspError(
      toPublicError(error, authority.context.logger).kind === 'unavailable' ? 'tryLater' : 'internalError',
    );
  };
  // Anyone may ask, and each answer costs a signature; few at once leaves room for issuance.
  const requests = new Batcher({
    name: 'an OCSP answer',
    maxBatch: 8,
    maxWaiting: 1024,
    run: (batch: Uint8Array[]) => Promise.all(batch.map((der) => answer(authority, der).catch(toResponse))),
  });
  return (der) => requests.submit(der).catch(toResponse);
}
