import type { DetailedPeerCertificate } from 'node:tls';
import { PkiError } from '@rootline/errors';
import { type Certificate, parseCertificate, verifyPath } from '@rootline/x509';
import type { Caller } from '../callers.ts';

const MAX_CHAIN = 8;

export function peerChainOf(peer: Partial<DetailedPeerCertificate>): Certificate[] {
  const chain: Certificate[] = [];
  for (
    let link: typeof peer | undefined = peer;
    link?.raw && chain.length < MAX_CHAIN;
    link = link.issuerCertificate
  ) {
    chain.push(parseCertificate(link.raw));
    if (link.issuerCertificate === link) break;
  }
  return chain;
}

/** A CA's name constraints bind each type on its own, so a name of one type must not pass for the other. */
function hasName({ names }: Certificate, wanted: string): boolean {
  return wanted.includes(':')
    ? names.some(({ type, value }) => type === 'uri' && value === wanted)
    : names.some(({ type, value }) => type === 'dns' && value.toLowerCase() === wanted.toLowerCase());
}

/** TLS has checked the classical signatures; this demands the alternative ones too. No wildcard matches. */
export function identifyClient(
  [certificate, ...intermediates]: readonly Certificate[],
  roots: readonly Certificate[],
  callers: readonly Caller[],
  at: Date,
): { caller: Caller; notAfter: Date } {
  if (!certificate) throw new PkiError('IDENTITY_INVALID', 'the client has no certificate');
  verifyPath({ certificate, intermediates, roots, at, usage: 'clientAuth' });
  const [caller, another] = callers.filter(
    ({ certificateName }) => certificateName !== undefined && hasName(certificate, certificateName),
  );
  if (!caller || another)
    throw new PkiError('IDENTITY_INVALID', 'the certificate does not name exactly one caller');
  return { caller, notAfter: certificate.notAfter };
}
