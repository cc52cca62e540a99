// RFC 6962 §3.2. Precertificate signing certificates, which also change the issuer, are not supported.
import {
  bytesEqual,
  concatBytes,
  constructedTag,
  type DerElement,
  DerFields,
  fromHex,
  itemsOf,
  onlyChildOf,
  readDer,
  readingAs,
  readOid,
  Tag,
  TlsReader,
  v16,
  writeElement,
  writeOctetString,
  writeOid,
  writeSequence,
} from '@rootline/codec';
import { PkiError } from '@rootline/errors';

const POISON_OID = '1.3.6.1.4.1.11129.2.4.3';
const SCT_LIST_OID = '1.3.6.1.4.1.11129.2.4.2';
// RFC 6962 §3.1: critical, with the value NULL.
const POISON = fromHex('3013060a2b06010401d6790204030101ff04020500');
const EXTENSIONS_TAG = constructedTag(3);

/**
 * The `tbs` of a precertificate entry: from a precertificate without its poison, or from the finished
 * certificate without its SCT list. All other fields keep their bytes. No signature is checked.
 */
export function loggedTbs(certificate: Uint8Array): Uint8Array {
  return readingAs('PRECERTIFICATE_MALFORMED', 'the certificate', () => {
    const tbs = new DerFields(readDer(certificate)).next();
    const extensions = extensionsOf(tbs);
    const marker = findMarker(extensions);
    return withExtensions(
      tbs,
      extensions.filter((extension) => extension !== marker).map(({ raw }) => raw),
    );
  });
}

/** The TBSCertificate of the precertificate for `unsigned`. */
export function withPoison(unsigned: Uint8Array): Uint8Array {
  return withLastExtension(unsigned, POISON);
}

/** RFC 6962 §3.3. Each SCT is in its binary form. */
export function withSctList(unsigned: Uint8Array, scts: readonly Uint8Array[]): Uint8Array {
  const list = writeOctetString(v16(concatBytes(...scts.map((sct) => v16(sct)))));
  return withLastExtension(unsigned, writeSequence(writeOid(SCT_LIST_OID), writeOctetString(list)));
}

type Extensions = readonly { readonly oid: string; readonly value: Uint8Array }[];

export function isPrecertificate({ extensions }: { extensions: Extensions }): boolean {
  return extensions.some(({ oid }) => oid === POISON_OID);
}

/** In their binary form, unverified. */
export function embeddedScts({ extensions }: { extensions: Extensions }): Uint8Array[] {
  const extension = extensions.find(({ oid }) => oid === SCT_LIST_OID);
  if (!extension) return [];
  return readingAs('SCT_MALFORMED', 'the SCT list', () => {
    const { tag, content } = readDer(extension.value);
    if (tag !== Tag.octetString) throw new PkiError('SCT_MALFORMED', 'the SCT list is not an OCTET STRING');
    const outer = new TlsReader(content);
    const list = new TlsReader(outer.v16());
    outer.end();
    const scts: Uint8Array[] = [];
    while (list.remaining > 0) scts.push(list.v16());
    return scts;
  });
}

function extensionsOf(tbs: DerElement): readonly DerElement[] {
  const last = itemsOf(tbs).at(-1);
  return last?.tag === EXTENSIONS_TAG ? itemsOf(onlyChildOf(last)) : [];
}

/** For a TBSCertificate that has extensions. */
function withExtensions(tbs: DerElement, extensions: readonly Uint8Array[]): Uint8Array {
  const others = itemsOf(tbs).slice(0, -1);
  return writeSequence(
    ...others.map(({ raw }) => raw),
    writeElement(EXTENSIONS_TAG, writeSequence(...extensions)),
  );
}

function withLastExtension(unsigned: Uint8Array, extension: Uint8Array): Uint8Array {
  const tbs = readDer(unsigned);
  const extensions = extensionsOf(tbs).map(({ raw }) => raw);
  if (extensions.length === 0)
    throw new PkiError('PRECERTIFICATE_MALFORMED', 'the certificate has no extensions');
  return withExtensions(tbs, [...extensions, extension]);
}

function findMarker(extensions: readonly DerElement[]): DerElement {
  const [marker, another] = extensions.filter((extension) =>
    [POISON_OID, SCT_LIST_OID].includes(oidOf(extension)),
  );
  if (!marker || another) {
    throw new PkiError('PRECERTIFICATE_MALFORMED', 'the certificate must have one poison or one SCT list');
  }
  if (oidOf(marker) === POISON_OID && !bytesEqual(marker.raw, POISON)) {
    throw new PkiError('PRECERTIFICATE_MALFORMED', 'the poison must be critical and hold NULL');
  }
  return marker;
}

function oidOf(extension: DerElement): string {
  return readOid(new DerFields(extension).next(Tag.oid));
}
