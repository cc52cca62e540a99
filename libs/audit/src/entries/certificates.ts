import { bytesEqual } from '@rootline/codec';
import { sha256 } from '@rootline/crypto';
import { hasKind } from '@rootline/errors';
import { isPrecertificate, type LogEntry, loggedTbs } from '@rootline/tlog';
import { type Certificate, parseCertificate } from '@rootline/x509';
import { blaming } from '../misbehaviour.ts';
import type { Head } from '../reading/heads.ts';
import type { Chains, Issuer } from './chains.ts';
import { Flaw } from './flaw.ts';

/** About the parts of a record that the tree does not cover. */
const uncovered = (flaw: string): Flaw => new Flaw(flaw, { kind: 'chain-invalid', basis: 'served' });

export function assertNotAfterHead(time: number, head: Pick<Head, 'timestamp'>): void {
  if (time > head.timestamp) throw new Flaw('it is dated after the checkpoint that covers it');
}

/** Checks all that takes no issuer, and returns the certificate or precertificate. */
export function openEntry(entry: LogEntry, index: number, head: Pick<Head, 'timestamp'>): Certificate {
  if (entry.index !== index) throw new Flaw(`its leaf_index is ${entry.index}`);
  assertNotAfterHead(entry.timestamp, head);
  if (entry.type === 'certificate') {
    const certificate = blaming(
      () => parseCertificate(entry.certificate),
      (flaw) => new Flaw(flaw),
    );
    if (isPrecertificate(certificate)) throw new Flaw('it is a precertificate, logged as a certificate');
    return certificate;
  }
  const precertificate = blaming(() => parseCertificate(entry.precertificate), uncovered);
  const isLogged = (): boolean => bytesEqual(loggedTbs(precertificate.der), entry.tbs);
  if (!isPrecertificate(precertificate) || !blaming(isLogged, uncovered))
    throw uncovered('its precertificate is not that of the logged TBS');
  return precertificate;
}

export async function verifyChain(
  entry: LogEntry,
  certificate: Certificate,
  chains: Chains,
): Promise<Issuer> {
  const issuer = await chains.verify(certificate, entry.chainFingerprints).catch((error: unknown) => {
    throw hasKind(error, 'invalid') ? uncovered(`its chain does not verify: ${error.message}`) : error;
  });
  if (entry.type === 'precertificate' && !bytesEqual(entry.issuerKeyHash, sha256(issuer.certificate.spki)))
    throw uncovered('its issuer is not that of the logged key hash');
  return issuer;
}
