import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { encodeCbor } from './cbor.ts';
import {
  cborArray,
  cborBytes,
  cborInt,
  type CborItem,
  cborMap,
  cborText,
  fromHex,
  readCbor,
  toHex,
} from './index.ts';

const MALFORMED = expect.objectContaining({ code: 'CBOR_MALFORMED' });

function valueOf(item: CborItem): unknown {
  if (item.type === 'array') return cborArray(item, 'it').map(valueOf);
  if (item.type === 'map')
    return new Map(
      [...cborMap(item, 'it', { allowText: true })].map(([key, value]) => [key, valueOf(value)]),
    );
  return item.type === 'bytes'
    ? cborBytes(item, 'it')
    : item.type === 'text'
      ? cborText(item, 'it')
      : cborInt(item, 'it');
}

const { value: anyValue } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.integer(),
    fc.string({ unit: 'grapheme' }),
    fc.uint8Array({ maxLength: 300 }),
    fc.array(tie('value'), { maxLength: 5 }),
    fc
      .array(fc.tuple(fc.oneof(fc.integer(), fc.string()), tie('value')), { maxLength: 5 })
      .map((entries) => new Map(entries)),
  ),
}));

it('reads what cbor-x writes, and refuses every truncation of it', async () => {
  const property = fc.property(anyValue, fc.nat(), (value, cut) => {
    const bytes = encodeCbor(value);
    expect(valueOf(readCbor(bytes))).toEqual(value);
    expect(() => readCbor(bytes.subarray(0, cut % bytes.length))).toThrow(MALFORMED);
  });
  await fc.assert(property);
});

it.each(['9f018202039f0405ffff', 'bf6161f5ff', '5f42010243030405ff', 'c11a514b67b0', 'fb3ff199999999999a'])(
  'passes over %s of RFC 8949, but gives no value of it',
  (hex) => {
    const [item] = readCbor(fromHex(`82${hex}00`)).children;
    expect(toHex(item!.raw)).toBe(hex);
    expect(() => valueOf(item!)).toThrow(MALFORMED);
  },
);

it.each([
  ['a reserved head', '1c'],
  ['a lone break', 'ff'],
  ['a key without its value', 'bf00ff'],
  ['a number in a string', '5f00ff'],
  ['a huge list', '9bffffffffffffffff00'],
  ['a huge string', '5bffffffffffffffff00'],
  ['bytes after the end', '0000'],
  ['17 levels', `${'81'.repeat(16)}00`],
  ['4,097 items', `991000${'00'.repeat(4096)}`],
])('refuses %s', (_, hex) => {
  expect(() => readCbor(fromHex(hex))).toThrow(MALFORMED);
});

it.each([
  ['a key twice, in two forms', 'a20100180100'],
  ['text that is not UTF-8', '61ff'],
])('gives no value of %s', (_, hex) => {
  expect(() => valueOf(readCbor(fromHex(hex)))).toThrow(MALFORMED);
});
