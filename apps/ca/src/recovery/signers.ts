import { bytesEqual } from '@rootline/codec';
import { hasKind } from '@rootline/errors';
import { canonicalSignature } from '@rootline/hybrid';
import type { Certificate } from '@rootline/x509';
import type { Authority } from '../authority.ts';
import type { Issuer } from '../issuers/issuer.ts';

/** The public issuer of ours under which `verify` passes. */
export async function signerOf(
  { issuers }: Authority,
  verify: (issuer: Certificate) => void,
): Promise<Issuer | undefined> {
  return (await issuers.public()).find(({ role, certificate }) => {
    if (role === 'external') return false;
    try {
      verify(certificate);
      return true;
    } catch (error) {
      if (hasKind(error, 'invalid')) return false;
      throw error;
    }
  });
}

/**
 * Anyone can negate ECDSA's s, and submit that twin to the log; the CA issues only the lower s. And what an
 * imported CA signed elsewhere names no CRL of ours, on which it could be revoked.
 */
export function isAsIssuedHere({ signature, crlUrls }: Certificate, issuer: Issuer): boolean {
  const canonical = canonicalSignature(issuer.certificate.publicKey.algorithm, signature);
  return bytesEqual(signature, canonical) && shardOf(crlUrls, issuer) !== undefined;
}

/** The shard that a certificate's or a CRL's distribution points name. */
export function shardOf(urls: readonly string[], { name }: Issuer): number | undefined {
  const match = urls
    .map((url) => /\/crl\/([^/]+)\/(\d{1,6})\.crl$/.exec(url))
    .find((found) => found?.[1] === name);
  return match ? Number(match[2]) : undefined;
}
