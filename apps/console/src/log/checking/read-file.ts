import { decodeText } from '@rootline/codec';
import { type Bundle, parseBundle } from '@rootline/signatures';
import { isPrecertificate, parseProofFile, type ProofFile } from '@rootline/tlog';
import { type Certificate, orderChain, readCertificates } from '@rootline/x509';

export type Subject =
  | { readonly kind: 'certificate'; readonly certificates: readonly Certificate[] }
  | { readonly kind: 'proof'; readonly proof: ProofFile; readonly certificates: readonly Certificate[] }
  | { readonly kind: 'bundle'; readonly bundle: Bundle };

/** The leaf comes first. A key beside them is passed over. */
export function readChain(file: Uint8Array): Certificate[] {
  const certificates = orderChain(readCertificates(file));
  // The log knows one by another key, and so would seem to lack it.
  if (certificates.some(isPrecertificate))
    throw new Error('the file holds a precertificate; give the certificate that was issued from it');
  return certificates.toSorted((one, other) => Number(one.isCa) - Number(other.isCa));
}

/** By its content, whatever its name. */
export function readSubject(file: Uint8Array): Subject {
  const text = decodeText(file, Infinity);
  if (/"dsseEnvelope"\s*:/.test(text)) return { kind: 'bundle', bundle: parseBundle(file) };
  // Its roots would pass for the certificate to check.
  if (/"verifierKeys"\s*:/.test(text))
    throw new Error('that is a trust.json; to verify with it, first forget the one above');
  if (/^[^\S\n]*c2sp\.org\/tlog-proof@/m.test(text)) {
    const certificates = text.includes('-----BEGIN ') ? readChain(file) : [];
    return { kind: 'proof', proof: parseProofFile(file), certificates };
  }
  return { kind: 'certificate', certificates: readChain(file) };
}
