import { bytesEqual, fromBase64Url } from '@rootline/codec';
import { Standing } from '@rootline/contracts';
import { messageOf, PkiError } from '@rootline/errors';
import { type Certificate, MAX_NAMES, parseCertificate, REVOCATION_REASONS } from '@rootline/x509';
import { z } from 'zod';
import { factsOf } from '../accounts/account.ts';
import type { Authorizations } from '../authorizations/authorizations.ts';
import type { Backend } from '../backend.ts';
import type { Orders } from '../orders/orders.ts';
import { certificateIdOf } from '../renewal/certificate-id.ts';
import { readPayload } from '../requests/payload.ts';
import type { AccountRequest, KeyRequest, Router } from '../requests/router.ts';
import { PATHS } from '../urls.ts';

const Revocation = z.object({ certificate: z.string(), reason: z.number().nullish() });

export interface RevocationParts {
  readonly orders: Orders;
  readonly authorizations: Authorizations;
  readonly backend: Backend;
}

function decodeCertificate(text: string): Certificate {
  try {
    return parseCertificate(fromBase64Url(text));
  } catch (error) {
    throw new PkiError('REQUEST_INVALID', `"certificate" must be DER in base64url: ${messageOf(error)}`);
  }
}

function reasonNamed(code: number): string {
  const [name] = Object.entries(REVOCATION_REASONS).find(([, known]) => known === code) ?? [];
  if (!name) throw new PkiError('REASON_FORBIDDEN', '"reason" must be 0, 1, 3, 4 or 5 (RFC 5280 §5.3.1)');
  return name;
}

/** RFC 8555 §7.6. The certificate is still only the requester's word: the CA compares it with what it issued. */
async function standingOf(
  { orders, authorizations }: RevocationParts,
  request: AccountRequest | KeyRequest,
  certificate: Certificate,
): Promise<Standing> {
  if ('key' in request) {
    if (bytesEqual(certificate.publicKey.spki, request.key.publicKey.spki)) return Standing.KEY;
    throw new PkiError('NOT_OWNER', `a request with "jwk" must be signed by the certificate's own key`);
  }
  const { id } = request.account;
  if (await orders.findByCertificate(id, certificateIdOf(certificate))) return Standing.ORDER;
  const { names } = certificate;
  // These can be looked up; a forged certificate may hold any bytes.
  const isPlain =
    names.length > 0 && names.length <= MAX_NAMES && names.every(({ value }) => /^[!-~]+$/.test(value));
  if (isPlain && (await authorizations.findValid(id, names, new Date())).every(Boolean))
    return Standing.NAMES;
  throw new PkiError(
    'NOT_OWNER',
    'this account neither ordered the certificate nor has valid authorizations for all of its names',
  );
}

export function revocationRoute(router: Router, parts: RevocationParts): void {
  router.forAccountOrKeyHolder(PATHS.revokeCert, async (request) => {
    const given = readPayload(Revocation, request.payload);
    const [certificate, reason] = [decodeCertificate(given.certificate), reasonNamed(given.reason ?? 0)];
    await parts.backend.revokeLeaf({
      certificate: certificate.der,
      reason,
      standing: await standingOf(parts, request, certificate),
      account: 'account' in request ? factsOf(request.account) : undefined,
    });
    return {};
  });
}
