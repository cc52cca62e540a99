import { hash } from 'node:crypto';
import { Tag, writeElement, writeOid, writeSequence, writeUnsigned } from '@rootline/codec';
import { readSpki } from '@rootline/crypto';
import { readCertificates } from '@rootline/x509';

const SHA1 = writeSequence(writeOid('1.3.14.3.2.26'));
const hashOf = (bytes: Uint8Array) => writeElement(Tag.octetString, hash('sha1', bytes, 'buffer'));

/** RFC 6960 §4.1.1, for the first certificate of a PEM chain. */
export function ocspRequestFor(chain: string) {
  const [leaf, issuer] = readCertificates(Buffer.from(chain));
  const certId = writeSequence(
    SHA1,
    hashOf(issuer!.subject.der),
    hashOf(readSpki(issuer!.spki).key),
    writeUnsigned(leaf!.serial),
  );
  return writeSequence(writeSequence(writeSequence(writeSequence(certId))));
}

/** In a SingleResponse the status follows the serial, and "good" is an empty [0]. */
export const saysGood = (response: Buffer, serial: string) => response.includes(`${serial}8000`, 0, 'hex');
