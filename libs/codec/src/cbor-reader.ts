// RFC 8949, for signed and hostile input. Unlike a general decoder it shows tags, indefinite lengths and
// repeated keys, and gives the received bytes of each item.
import { PkiError } from '@rootline/errors';

const TYPES = ['uint', 'nint', 'bytes', 'text', 'array', 'map', 'tag', 'simple'] as const;

export interface CborHead {
  readonly type: (typeof TYPES)[number];
  /** The number, length, count or tag; inexact above 2^53. Undefined for an indefinite length. */
  readonly argument: number | undefined;
  /** The offset after the head. */
  readonly end: number;
}

/** `raw` and `content` are views of the input. */
export interface CborItem extends Omit<CborHead, 'end'> {
  readonly raw: Uint8Array;
  /** What follows the head. */
  readonly content: Uint8Array;
  /** Of a map, keys and values in turn. */
  readonly children: readonly CborItem[];
}

const MAX_DEPTH = 16;
const MAX_ITEMS = 4096;
const BREAK = 0xff;

const strictUtf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

export const malformedCbor = (flaw: string): PkiError => new PkiError('CBOR_MALFORMED', flaw);

export function readCborHead(bytes: Uint8Array, offset = 0): CborHead {
  const first = bytes[offset];
  if (first === undefined) throw malformedCbor('the CBOR is cut short');
  const [type, info] = [TYPES[first >> 5] as CborHead['type'], first & 31];
  if (info < 24) return { type, argument: info, end: offset + 1 };
  if (info === 31 && ['bytes', 'text', 'array', 'map'].includes(type))
    return { type, argument: undefined, end: offset + 1 };
  if (info > 27) throw malformedCbor('a CBOR item has a reserved head');
  const end = offset + 1 + 2 ** (info - 24);
  if (end > bytes.length) throw malformedCbor('the CBOR is cut short');
  return {
    type,
    argument: bytes.subarray(offset + 1, end).reduce((value, byte) => value * 256 + byte, 0),
    end,
  };
}

/** The first item of `bytes`, whatever follows it. */
export function readFirstCbor(bytes: Uint8Array): CborItem {
  let items = 0;
  function read(start: number, depth: number): CborItem {
    if (depth > MAX_DEPTH) throw malformedCbor(`the CBOR exceeds ${MAX_DEPTH} levels of nesting`);
    if (++items > MAX_ITEMS) throw malformedCbor(`the CBOR exceeds ${MAX_ITEMS} items`);
    const { type, argument, end: headEnd } = readCborHead(bytes, start);
    const children: CborItem[] = [];
    let end = headEnd;
    const readChild = (): void => {
      const child = read(end, depth + 1);
      children.push(child);
      end += child.raw.length;
    };
    if (argument === undefined) {
      while (bytes[end] !== BREAK) readChild();
      end++;
      const isString = type === 'bytes' || type === 'text';
      if (
        isString
          ? children.some((chunk) => chunk.type !== type || chunk.argument === undefined)
          : type === 'map' && children.length % 2 > 0
      )
        throw malformedCbor('a CBOR item of indefinite length has the wrong parts');
    } else if (type === 'bytes' || type === 'text') {
      end += argument;
      if (end > bytes.length) throw malformedCbor('the CBOR is cut short');
    } else {
      const count = type === 'array' ? argument : type === 'map' ? 2 * argument : Number(type === 'tag');
      while (children.length < count) readChild();
    }
    return {
      type,
      argument,
      children,
      raw: bytes.subarray(start, end),
      content: bytes.subarray(headEnd, end),
    };
  }
  return read(0, 1);
}

/** Exactly one item. */
export function readCbor(bytes: Uint8Array): CborItem {
  const item = readFirstCbor(bytes);
  if (item.raw.length < bytes.length) throw malformedCbor('bytes follow the end of the CBOR');
  return item;
}

/** Each of these refuses a tag and an indefinite length too. `what` names the item in a refusal. */
function expectType(
  item: CborItem | undefined,
  type: CborItem['type'],
  what: string,
): CborItem & { argument: number } {
  if (item?.type !== type || item.argument === undefined)
    throw malformedCbor(`${what} is ${item ? `not a CBOR ${type} of definite length` : 'missing'}`);
  return item as CborItem & { argument: number };
}

export const cborUint = (item: CborItem | undefined, what: string): number =>
  expectType(item, 'uint', what).argument;

export const cborInt = (item: CborItem | undefined, what: string): number =>
  item?.type === 'nint' ? -1 - expectType(item, 'nint', what).argument : cborUint(item, what);

export const cborBytes = (item: CborItem | undefined, what: string): Uint8Array =>
  expectType(item, 'bytes', what).content;

export const cborArray = (item: CborItem | undefined, what: string): readonly CborItem[] =>
  expectType(item, 'array', what).children;

export function cborText(item: CborItem | undefined, what: string): string {
  const { content } = expectType(item, 'text', what);
  try {
    return strictUtf8.decode(content);
  } catch {
    throw malformedCbor(`${what} is not UTF-8`);
  }
}

/** A map whose keys are integers, or also text if `allowText`. A repeated key is refused. */
export function cborMap(
  item: CborItem | undefined,
  what: string,
  { allowText = false } = {},
): Map<number | string, CborItem> {
  const { children } = expectType(item, 'map', what);
  const entries = new Map<number | string, CborItem>();
  for (let at = 0; at < children.length; at += 2) {
    const key = (allowText && children[at]?.type === 'text' ? cborText : cborInt)(
      children[at],
      `a key of ${what}`,
    );
    if (entries.has(key)) throw malformedCbor(`${what} has a key twice`);
    entries.set(key, children[at + 1] as CborItem);
  }
  return entries;
}
