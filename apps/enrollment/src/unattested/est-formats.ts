import {
  constructedTag,
  DerFields,
  readDer,
  Tag,
  writeElement,
  writeOid,
  writeSequence,
  writeSetOf,
  writeUnsigned,
} from '@rootline/codec';
import { ALGORITHMS, type KeyAlgorithm, writeSignatureAlgorithm } from '@rootline/crypto';

const SIGNED_DATA = '1.2.840.113549.1.7.2';
const DATA = '1.2.840.113549.1.7.1';

/** RFC 5272 §4.1: signed data with no content and no signers. */
export function certsOnly(certificates: readonly Uint8Array[]): Uint8Array {
  const none = writeElement(Tag.set);
  const signedData = writeSequence(
    writeUnsigned(1),
    none,
    writeSequence(writeOid(DATA)),
    writeSetOf(constructedTag(0), certificates),
    none,
  );
  return writeSequence(writeOid(SIGNED_DATA), writeElement(constructedTag(0), signedData));
}

/** RFC 7030 §4.5.2: the curve, if the key has one, and the signature algorithm. */
export function csrAttributes(algorithm: KeyAlgorithm): Uint8Array {
  const entry = ALGORITHMS[algorithm];
  const curve =
    entry.family === 'ecdsa'
      ? writeSequence(writeOid(entry.oid), writeElement(Tag.set, writeOid(entry.curveOid)))
      : undefined;
  return writeSequence(curve, new DerFields(readDer(writeSignatureAlgorithm(algorithm))).next().raw);
}
