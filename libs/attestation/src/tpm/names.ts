import {
  constructedTag,
  itemsOf,
  onlyChildOf,
  Tag,
  utf8,
  writeElement,
  writeOid,
  writeSequence,
} from '@rootline/codec';
import type { Certificate } from '@rootline/x509';
import { attributesOf, readExtensionOf } from '../certificates.ts';
import { exactText } from '../claims.ts';
import { malformed, refusal } from '../refusals.ts';

export const TCG = {
  /** A certificate has `residency` and one of the other two. */
  policies: { residency: '2.23.133.11.1.1', fixed: '2.23.133.11.1.2', restricted: '2.23.133.11.1.3' },
  /** Of a HardwareModuleName for a TPM 2.0. */
  hwType: '2.23.133.1.2',
  /** Of a PermanentIdentifier that is the SHA-256 of the EK certificate. */
  assigner: '2.23.133.12.1',
} as const;

export interface TpmDescription {
  /** Usually `id:` and eight hexadecimal digits. */
  readonly manufacturer: string;
  readonly model: string;
  readonly version: string;
}

const ATTRIBUTES = { manufacturer: '2.23.133.2.1', model: '2.23.133.2.2', version: '2.23.133.2.3' };
const SUBJECT_ALT_NAME = '2.5.29.17';
const DIRECTORY_NAME = constructedTag(4);

/** A GeneralName. */
export function writeTpmName(tpm: TpmDescription): Uint8Array {
  const parts = Object.entries(ATTRIBUTES).map(([name, oid]) => {
    const value = utf8(tpm[name as keyof TpmDescription]);
    if (!exactText(value)) throw malformed(`the TPM's ${name} is empty, too long or not printable`);
    return writeElement(Tag.set, writeSequence(writeOid(oid), writeElement(Tag.utf8String, value)));
  });
  return writeElement(DIRECTORY_NAME, writeSequence(...parts));
}

/** What it gives, `writeTpmName` takes. */
export function readTpmName(certificate: Certificate): TpmDescription {
  const attributes = new Map(
    readExtensionOf(certificate, SUBJECT_ALT_NAME, itemsOf)
      ?.filter(({ tag }) => tag === DIRECTORY_NAME)
      .flatMap((name) => [...attributesOf(onlyChildOf(name).raw)]),
  );
  const read = (name: keyof TpmDescription): string => {
    const value = attributes.get(ATTRIBUTES[name]);
    if (value === undefined)
      throw refusal('CERTIFICATE_UNFIT', `the certificate does not name the TPM's ${name}`);
    // These describe and do not identify, so a blank or padded one is no reason to refuse.
    return exactText(utf8(value.replace(/\p{Cc}/gu, ''))) ?? 'unknown';
  };
  return { manufacturer: read('manufacturer'), model: read('model'), version: read('version') };
}
