import {
  DerFields,
  itemsOf,
  malformedDer,
  readOid,
  readString,
  Tag,
  toHex,
  utf8,
  writeElement,
  writeOid,
  writeSequence,
  type DerElement,
} from '@rootline/codec';
import { PkiError } from '@rootline/errors';

export interface Name {
  readonly der: Uint8Array;
  /** As written, so untrusted and possibly unprintable. */
  readonly commonNames: string[];
  /** RFC 4514, most specific part first. Control and formatting characters are escaped. */
  readonly text: string;
}

const COMMON_NAME = '2.5.4.3';
const SERIAL_NUMBER = '2.5.4.5';
const ORGANIZATION = '2.5.4.10';
const UNIT = '2.5.4.11';
/** ub-common-name and ub-organization-name, RFC 5280 appendix A.1. */
const MAX_CHARACTERS = 64;
/** Escaping can make a name six times longer, and its text goes into messages. */
const MAX_NAME_BYTES = 16 * 1024;

const SHORT_NAMES: Partial<Record<string, string>> = {
  [COMMON_NAME]: 'CN',
  [ORGANIZATION]: 'O',
  [SERIAL_NUMBER]: 'serialNumber',
  '2.5.4.6': 'C',
  '2.5.4.7': 'L',
  '2.5.4.8': 'ST',
  '2.5.4.9': 'STREET',
  [UNIT]: 'OU',
  '0.9.2342.19200300.100.1.1': 'UID',
  '0.9.2342.19200300.100.1.25': 'DC',
  '1.2.840.113549.1.9.1': 'emailAddress',
};

export function encodeName({
  commonName,
  organization,
  unit,
  serialNumber,
}: {
  commonName?: string;
  organization?: string;
  unit?: string;
  serialNumber?: string;
}): Uint8Array {
  if (serialNumber !== undefined && !fitsSerialNumber(serialNumber))
    throw new PkiError(
      'NAME_MALFORMED',
      `a serialNumber has 1 to ${MAX_CHARACTERS} letters, digits, spaces and '()+,-./:=?`,
    );
  return writeSequence(
    writeAttribute(ORGANIZATION, 'an organization', organization),
    writeAttribute(UNIT, 'a unit', unit),
    writeAttribute(COMMON_NAME, 'a common name', commonName),
    writeAttribute(SERIAL_NUMBER, 'a serialNumber', serialNumber),
  );
}

/** X.520: a PrintableString of limited length. */
export function fitsSerialNumber(value: string): boolean {
  return value.length <= MAX_CHARACTERS && /^[A-Za-z\d '()+,./:=?-]+$/.test(value);
}

export function readName(element: DerElement): Name {
  if (element.raw.length > MAX_NAME_BYTES) {
    throw new PkiError('DER_LIMIT_EXCEEDED', `a name exceeds the limit of ${MAX_NAME_BYTES} bytes`);
  }
  const parts = itemsOf(element).map((part) => itemsOf(part, Tag.set).map(readAttribute));
  if (parts.some((part) => part.length === 0)) throw malformedDer('a part of a name is empty');
  return {
    der: element.raw,
    commonNames: parts.flat().flatMap(({ commonName }) => commonName ?? []),
    text: parts
      .map((part) => part.map(({ text }) => text).join('+'))
      .reverse()
      .join(','),
  };
}

function readAttribute(element: DerElement): { text: string; commonName: string | undefined } {
  const fields = new DerFields(element);
  const oid = readOid(fields.next());
  const value = fields.next();
  fields.end();
  const string = readString(value);
  if (oid === COMMON_NAME && string === undefined) throw malformedDer('a common name is not a string');
  return {
    text: `${SHORT_NAMES[oid] ?? oid}=${string === undefined ? `#${toHex(value.raw)}` : escape(string)}`,
    commonName: oid === COMMON_NAME ? string : undefined,
  };
}

/** RFC 4514 §2.4, and also whatever could steer a terminal or split a log line. */
function escape(value: string): string {
  return value
    .replace(/["+,;<>\\]|^[ #]| $/g, '\\$&')
    .replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (character) => toHex(utf8(character)).replace(/../g, '\\$&'));
}

function writeAttribute(oid: string, what: string, value: string | undefined): Uint8Array | undefined {
  if (value === undefined) return undefined;
  if (value === '' || Array.from(value).length > MAX_CHARACTERS || /[\p{Cc}\p{Cs}]/u.test(value)) {
    throw new PkiError('NAME_MALFORMED', `${what} needs 1 to ${MAX_CHARACTERS} printable characters`);
  }
  const tag = oid === SERIAL_NUMBER ? Tag.printableString : Tag.utf8String;
  return writeElement(Tag.set, writeSequence(writeOid(oid), writeElement(tag, utf8(value))));
}
