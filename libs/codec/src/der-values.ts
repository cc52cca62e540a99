import { expectTag, malformedDer, type DerElement } from './der-reader.ts';
import { Tag } from './tags.ts';

const MAX_OID_BYTES = 128;

export function readBoolean(element: DerElement): boolean {
  const { content } = expectTag(element, Tag.boolean);
  if (content.length !== 1 || (content[0] !== 0 && content[0] !== 0xff)) {
    throw malformedDer('a BOOLEAN is neither 00 nor ff');
  }
  return content[0] === 0xff;
}

/** The content of an INTEGER: big-endian two's complement. */
export function readInteger(element: DerElement): Uint8Array {
  const { content } = expectTag(element, Tag.integer);
  const [first, second] = content;
  if (first === undefined) throw malformedDer('an INTEGER is empty');
  if (second !== undefined && first === (second < 0x80 ? 0 : 0xff)) {
    throw malformedDer('an INTEGER is not minimal');
  }
  return content;
}

/** The magnitude of a non-negative INTEGER, without its sign octet. Zero is empty. */
export function readUnsigned(element: DerElement): Uint8Array {
  const content = readInteger(element);
  if ((content[0] ?? 0) >= 0x80) throw malformedDer('an INTEGER is negative');
  return content[0] === 0 ? content.subarray(1) : content;
}

export function readSmallInteger(element: DerElement): number {
  const magnitude = readUnsigned(element);
  if (magnitude.length > 4) throw malformedDer('an INTEGER is larger than 32 bits');
  return magnitude.reduce((value, byte) => value * 256 + byte, 0);
}

export function readOid(element: DerElement): string {
  const { content } = expectTag(element, Tag.oid);
  if (content.length > MAX_OID_BYTES) throw malformedDer(`an OID is longer than ${MAX_OID_BYTES} bytes`);
  let text = '';
  // A number while that is exact, since a certificate has dozens of OIDs and bigints are slow.
  let arc: number | bigint = 0;
  for (const byte of content) {
    if (arc === 0 && byte === 0x80) throw malformedDer('an OID is not minimal');
    const low = byte & 0x7f;
    arc = typeof arc === 'number' && arc < 2 ** 45 ? arc * 128 + low : BigInt(arc) * 128n + BigInt(low);
    if (byte >= 0x80) continue;
    text += text === '' ? firstArcs(arc) : `.${arc}`;
    arc = 0;
  }
  if (text === '' || arc !== 0) throw malformedDer('an OID is cut short');
  return text;
}

/** X.690 §8.19.4: the first two arcs share one number. */
function firstArcs(both: number | bigint): string {
  return typeof both === 'number' && both < 80
    ? `${Math.floor(both / 40)}.${both % 40}`
    : `2.${BigInt(both) - 80n}`;
}

/** A BIT STRING of whole bytes, as keys and signatures are. */
export function readBitString(element: DerElement, tag: number = Tag.bitString): Uint8Array {
  const { content } = expectTag(element, tag);
  if (content[0] !== 0) throw malformedDer('a BIT STRING is not a whole number of bytes');
  return content.subarray(1);
}

/** Those of `names` whose bit is set. Trailing zero bits are forgiven: deployed roots have them. */
export function readNamedBits<Name>(element: DerElement, names: readonly Name[]): Name[] {
  const { content } = expectTag(element, Tag.bitString);
  const unused = content[0] ?? 8;
  const last = content.at(-1) ?? 0;
  if (unused > 7 || last % (1 << unused) !== 0) throw malformedDer('a BIT STRING has bad padding');
  return names.filter((_, bit) => (content[1 + (bit >> 3)] ?? 0) & (0x80 >> (bit & 7)));
}

/** RFC 5280 §4.1.2.5: UTC, with seconds and without fractions. */
export function readTime(element: DerElement): Date {
  const isShort = element.tag === Tag.utcTime;
  const { content } = isShort ? element : expectTag(element, Tag.generalizedTime);
  let text = latin1(content.subarray(0, 16));
  if (isShort) text = (text < '50' ? '20' : '19') + text;
  const iso = text.replace(/^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)Z$/, '$1-$2-$3T$4:$5:$6.000Z');
  const time = new Date(iso);
  // Date rolls 30 February over into March, which printing it again reveals.
  if (Number.isNaN(time.getTime()) || time.toISOString() !== iso) throw malformedDer('a time is not valid');
  return time;
}

/** The text of any string type found in names, or undefined for an element of another type. */
export function readString({ tag, content }: DerElement): string | undefined {
  switch (tag) {
    case Tag.utf8String:
      return decode(UTF8, content);
    case Tag.bmpString:
      return decode(UTF16, content);
    case Tag.universalString:
      return decodeUtf32(content);
    case Tag.teletexString:
      // Nominally T.61, but tools write and read it as Latin-1.
      return latin1(content);
    case Tag.printableString:
    case Tag.numericString:
    case Tag.visibleString:
    case Tag.ia5String:
      // The narrower alphabets are not enforced, since tools put `*`, `_` and `@` in PrintableStrings.
      if (content.some((byte) => byte >= 0x80)) throw malformedDer('a string is not ASCII');
      return decode(UTF8, content);
    default:
      return undefined;
  }
}

const UTF8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
const UTF16 = new TextDecoder('utf-16be', { fatal: true, ignoreBOM: true });

function decode(decoder: typeof UTF8, bytes: Uint8Array): string {
  try {
    return decoder.decode(bytes);
  } catch {
    throw malformedDer(`a string is not ${decoder.encoding}`);
  }
}

function decodeUtf32(bytes: Uint8Array): string {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let text = '';
  for (let offset = 0; offset < bytes.length; offset += 4) {
    const point = offset + 4 <= bytes.length ? view.getUint32(offset) : Infinity;
    if (point > 0x10ffff || (point >= 0xd800 && point <= 0xdfff))
      throw malformedDer('a string is not utf-32');
    text += String.fromCodePoint(point);
  }
  return text;
}

function latin1(bytes: Uint8Array): string {
  return bytes.reduce((text, byte) => text + String.fromCharCode(byte), '');
}
