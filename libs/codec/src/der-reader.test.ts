import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { fromHex, toHex } from './bytes.ts';
import {
  DER_LIMITS,
  DerFields,
  onlyChildOf,
  readDer,
  readDerSeries,
  readingAs,
  type DerElement,
} from './der-reader.ts';
import { writeElement, writeNull, writeOctetString, writeSequence } from './der-writer.ts';
import { Tag } from './tags.ts';

const refusal = (code: string, message = /./) =>
  expect.objectContaining({ code, message: expect.stringMatching(message) });

it.each([0, 127, 128, 255, 256, 65535, 65536])('reads back %i bytes of content', (length) => {
  expect(readDer(writeOctetString(new Uint8Array(length))).content).toHaveLength(length);
});

it.each([
  ['nothing', '', /cut short/],
  ['a tag alone', '30', /cut short/],
  ['missing content', '040200', /cut short/],
  ['missing length octets', '048201', /cut short/],
  ['a huge length', '0488ffffffffffffffff', /cut short/],
  ['a child that overruns its parent', '3006300204020000', /cut short/],
  ['trailing bytes', '050000', /follow the end/],
  ['an indefinite length', '30800000', /indefinite/],
  ['a short length in the long form', '04810100', /not minimal/],
  ['a length with a leading zero', '04820080' + '00'.repeat(128), /not minimal/],
  ['an end-of-contents marker', '0000', /tag/],
  ['a high tag number', '1f2000', /tag/],
])('refuses %s', (_, hex, reason) => {
  expect(() => readDer(fromHex(hex))).toThrow(refusal('DER_MALFORMED', reason));
});

const nested = (depth: number): Uint8Array => (depth === 1 ? writeNull() : writeSequence(nested(depth - 1)));

it.each([
  ['bytes', (size: number) => writeOctetString(new Uint8Array(size - 5))],
  ['depth', nested],
  ['elements', (count: number) => writeSequence(fromHex('0500'.repeat(count - 1)))],
] as const)('stops exactly at the limit of %s, and names it', (name, build) => {
  const limit = DER_LIMITS[name];
  expect(() => readDer(build(limit))).not.toThrow();
  expect(() => readDer(build(limit + 1))).toThrow(refusal('DER_LIMIT_EXCEEDED', new RegExp(`${limit}`)));
});

it('accepts only the one encoding that the writer gives', async () => {
  const rewrite = ({ tag, content, children }: DerElement): Uint8Array =>
    tag & 0x20 ? writeElement(tag, ...children.map(rewrite)) : writeElement(tag, content);
  const likelyBytes = fc.array(fc.constantFrom(0, 1, 2, 3, 4, 0x30, 0x80, 0x81), { maxLength: 6 });
  await fc.assert(
    fc.property(likelyBytes, (bytes) => {
      let element;
      try {
        element = readDer(Uint8Array.from(bytes));
      } catch (error) {
        return void expect(error).toEqual(refusal('DER_MALFORMED'));
      }
      expect([...rewrite(element)]).toEqual(bytes);
    }),
    { numRuns: 5000 },
  );
});

it('reads a series out of the middle of a Buffer, as plain views', () => {
  const series = readDerSeries(Buffer.from('ff0500020107ff', 'hex').subarray(1, -1));
  expect(series.map(({ raw }) => toHex(raw))).toEqual(['0500', '020107']);
  expect(Buffer.isBuffer(series[0]!.raw)).toBe(false);
});

it('walks required and optional fields', () => {
  const fields = new DerFields(readDer(fromHex('30050201070500')));
  expect(fields.optional(Tag.boolean)).toBeUndefined();
  expect(toHex(fields.next(Tag.integer).content)).toBe('07');
  expect(() => fields.end()).toThrow(refusal('DER_MALFORMED', /too many/));
  expect(() => fields.next(Tag.oid)).toThrow(refusal('DER_MALFORMED', /expected tag 0x6/));
  expect(() => fields.next()).toThrow(refusal('DER_MALFORMED', /missing/));
});

it.each(['a000', 'a00405000500'])('refuses %s as an explicit tag', (hex) => {
  expect(() => onlyChildOf(readDer(fromHex(hex)))).toThrow(refusal('DER_MALFORMED'));
});

it('reports bad DER, and nothing else, under the code of the structure', () => {
  expect(() => readingAs('CSR_MALFORMED', 'the CSR', () => readDer(fromHex('30')))).toThrow(
    refusal('CSR_MALFORMED', /the CSR .* cut short/),
  );
  expect(() => readingAs('CSR_MALFORMED', 'the CSR', () => fromHex('x'))).toThrow(
    refusal('ENCODING_INVALID'),
  );
});
