import { X509Certificate } from 'node:crypto';
import { writeOid } from '@rootline/codec';
import { assertIssuedBy, parseCertificate } from '@rootline/x509';
import { splitChain } from '../support/acme-client.ts';
import type { Target } from './options.ts';
import type { Subscriber } from './subscriber.ts';

// The OID of MLDSA65-ECDSA-P256-SHA512.
const COMPOSITE = Buffer.from(writeOid('1.3.6.1.5.5.7.6.45'));

function isIssuedBy(certificate: X509Certificate, issuer: X509Certificate) {
  if (!issuer.raw.includes(COMPOSITE))
    return certificate.checkIssued(issuer) && certificate.verify(issuer.publicKey);
  // OpenSSL knows no composite key. Ours throws for a wrong signature.
  if (certificate.issuer !== issuer.subject) return false;
  assertIssuedBy(parseCertificate(certificate.raw), parseCertificate(issuer.raw));
  return true;
}

/** Gives a function that throws unless a chain is a new, working certificate for its subscriber. */
export function certificateChecker({ ca, root }: Pick<Target, 'ca' | 'root'>) {
  const serials = new Set<string>();
  const anchors = splitChain(root ?? ca ?? '');

  return (pem: string, { domain, csr }: Pick<Subscriber, 'domain' | 'csr'>, receivedAt: Date) => {
    const chain = splitChain(pem);
    const [leaf, ...issuers] = chain;
    if (!leaf) throw new Error('the download holds no certificate');
    if (!leaf.checkHost(domain, { subject: 'never' })) throw new Error('the certificate is for another name');
    if (!csr.includes(leaf.publicKey.export({ type: 'spki', format: 'der' })))
      throw new Error('the certificate is for another key');
    if (receivedAt < leaf.validFromDate || receivedAt > leaf.validToDate)
      throw new Error('the certificate was not valid on arrival');
    if (!issuers.every((issuer, position) => isIssuedBy(chain[position]!, issuer)))
      throw new Error('a signature in the chain is wrong');
    // Another server's HTTPS root need not be the root it issues under, but some signature must be checked.
    if ((root || issuers.length === 0) && !anchors.some((anchor) => isIssuedBy(chain.at(-1)!, anchor)))
      throw new Error('the chain does not end at the root');
    if (serials.has(leaf.serialNumber)) throw new Error('a serial number was repeated');
    serials.add(leaf.serialNumber);
  };
}
