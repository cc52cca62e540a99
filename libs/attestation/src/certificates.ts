import { type DerElement, DerFields, itemsOf, readDer, readOid, readString, Tag } from '@rootline/codec';
import type { PkiError } from '@rootline/errors';
import type { Certificate } from '@rootline/x509';
import { refusal } from './refusals.ts';

export const unfitCertificate = (flaw: string): PkiError =>
  refusal('CERTIFICATE_UNFIT', `the attestation certificate ${flaw}`);

/** The content of extnValue. */
export function extensionOf({ extensions }: Certificate, oid: string): Uint8Array | undefined {
  return extensions.find((extension) => extension.oid === oid)?.value;
}

export function readExtensionOf<T>(
  certificate: Certificate,
  oid: string,
  read: (element: DerElement) => T,
): T | undefined {
  const value = extensionOf(certificate, oid);
  return value && read(readDer(value));
}

/** The text of a distinguished name's attributes by their OID, however they are grouped. */
export function attributesOf(name: Uint8Array): Map<string, string | undefined> {
  const attributes = itemsOf(readDer(name)).flatMap((part) => itemsOf(part, Tag.set));
  return new Map(
    attributes.map((attribute) => {
      const fields = new DerFields(attribute);
      return [readOid(fields.next()), readString(fields.next())];
    }),
  );
}
