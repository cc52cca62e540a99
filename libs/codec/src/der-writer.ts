import { utf8 } from './bytes.ts';
import { malformedDer } from './der-reader.ts';
import { Tag } from './tags.ts';

/** Encoded fields. `undefined` stands for an OPTIONAL or DEFAULT field that is left out. */
type Fields = readonly (Uint8Array | undefined)[];

export function writeElement(tag: number, ...fields: Fields): Uint8Array {
  return writeList(tag, fields);
}

/** For lists too long to spread into arguments. */
export function writeList(tag: number, fields: Fields): Uint8Array {
  let length = 0;
  for (const field of fields) length += field?.length ?? 0;
  const octets = length < 0x80 ? [] : bigEndian(length);
  const element = new Uint8Array(2 + octets.length + length);
  element[0] = tag;
  element[1] = length < 0x80 ? length : 0x80 | octets.length;
  let offset = 2;
  for (const octet of octets) element[offset++] = octet;
  for (const field of fields) {
    if (!field) continue;
    element.set(field, offset);
    offset += field.length;
  }
  return element;
}

/** X.690 §11.6: the members of a SET OF go in ascending order of their bytes. */
export function writeSetOf(tag: number, members: readonly Uint8Array[]): Uint8Array {
  return writeList(
    tag,
    members.toSorted((a, b) => (a.toHex() < b.toHex() ? -1 : 1)),
  );
}

export function writeSequence(...fields: Fields): Uint8Array {
  return writeElement(Tag.sequence, ...fields);
}

export function writeBoolean(value: boolean): Uint8Array {
  return Uint8Array.of(Tag.boolean, 1, value ? 0xff : 0);
}

export function writeNull(): Uint8Array {
  return Uint8Array.of(Tag.null, 0);
}

/** A non-negative INTEGER, from a number or a big-endian magnitude. */
export function writeUnsigned(value: number | Uint8Array): Uint8Array {
  if (typeof value === 'number' && !(Number.isSafeInteger(value) && value >= 0)) {
    throw malformedDer(`${value} is not a whole number from zero up`);
  }
  const bytes = typeof value === 'number' ? new Uint8Array(bigEndian(value)) : value;
  const start = bytes.findIndex((byte) => byte !== 0);
  const magnitude = bytes.subarray(start < 0 ? bytes.length : start);
  const needsZero = (magnitude[0] ?? 0x80) >= 0x80;
  return writeElement(Tag.integer, needsZero ? Uint8Array.of(0) : undefined, magnitude);
}

export function writeOctetString(bytes: Uint8Array): Uint8Array {
  return writeElement(Tag.octetString, bytes);
}

export function writeBitString(bytes: Uint8Array): Uint8Array {
  return writeElement(Tag.bitString, Uint8Array.of(0), bytes);
}

/** X.690 §11.2.2: the string ends at the last bit that is set. */
export function writeNamedBits<Name>(chosen: readonly Name[], names: readonly Name[]): Uint8Array {
  const length = names.findLastIndex((name) => chosen.includes(name)) + 1;
  const bytes = new Uint8Array(Math.ceil(length / 8));
  names.forEach((name, bit) => {
    if (chosen.includes(name)) bytes[bit >> 3] = (bytes[bit >> 3] ?? 0) | (0x80 >> (bit & 7));
  });
  return writeElement(Tag.bitString, Uint8Array.of(bytes.length * 8 - length), bytes);
}

const MAX_KEPT_OIDS = 256;
// A certificate has some twenty, and they are nearly always the same.
const keptOids = new Map<string, Uint8Array>();

export function writeOid(oid: string): Uint8Array {
  if (keptOids.size > MAX_KEPT_OIDS) keptOids.clear();
  const encoded = keptOids.get(oid) ?? encodeOid(oid);
  keptOids.set(oid, encoded);
  return encoded.slice();
}

function encodeOid(oid: string): Uint8Array {
  if (!/^([01]\.[1-3]?\d|2\.(0|[1-9]\d*))(\.(0|[1-9]\d*))*$/.test(oid))
    throw malformedDer('an OID is not valid');
  const [root = 0n, second = 0n, ...rest] = oid.split('.').map(BigInt);
  const content = [];
  for (const arc of [root * 40n + second, ...rest]) {
    const septets = [Number(arc & 0x7fn)];
    for (let high = arc >> 7n; high > 0n; high >>= 7n) septets.unshift(0x80 | Number(high & 0x7fn));
    content.push(...septets);
  }
  return writeElement(Tag.oid, new Uint8Array(content));
}

/** RFC 5280 §4.1.2.5: UTCTime from 1950 to 2049, GeneralizedTime otherwise. Fractions are dropped. */
export function writeTime(time: Date): Uint8Array {
  const year = time.getUTCFullYear();
  return year >= 1950 && year < 2050
    ? writeElement(Tag.utcTime, digitsOf(time).subarray(2))
    : writeGeneralizedTime(time);
}

export function writeGeneralizedTime(time: Date): Uint8Array {
  return writeElement(Tag.generalizedTime, digitsOf(time));
}

function digitsOf(time: Date): Uint8Array {
  const year = time.getUTCFullYear();
  if (!(year >= 0 && year <= 9999)) throw malformedDer('a time is outside the years 0 to 9999');
  return utf8(time.toISOString().replace(/[-:T]|\.\d+/g, ''));
}

function bigEndian(value: number): number[] {
  const bytes = [];
  for (let rest = value; rest > 0; rest = Math.floor(rest / 256)) bytes.unshift(rest % 256);
  return bytes;
}
