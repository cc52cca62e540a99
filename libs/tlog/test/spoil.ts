import { hasKind } from '@rootline/errors';
import * as fc from 'fast-check';
import { expect } from 'vitest';

export const refusal = (code: string) => expect.objectContaining({ code });

export const flipBit = (bytes: Uint8Array, at = bytes.length - 1) =>
  Uint8Array.from(bytes, (byte, index) => (index === at ? byte ^ 1 : byte));

/** Good input with a few runs replaced: it reaches guards that random input never gets to. */
function spliced<T>(good: T[], item: fc.Arbitrary<T>) {
  const edit = fc.tuple(
    fc.oneof(fc.nat(good.length), fc.nat(Math.min(good.length, 200))),
    fc.nat(3),
    fc.array(item, { maxLength: 3 }),
  );
  return fc
    .array(edit, { minLength: 1, maxLength: 3 })
    .map((edits) => edits.reduce((items, [at, count, added]) => items.toSpliced(at, count, ...added), good));
}

export const bytesNear = (good: Uint8Array) =>
  fc.oneof(
    fc.uint8Array({ maxLength: 200 }),
    fc.nat(good.length).map((length) => good.slice(0, length)),
    { weight: 4, arbitrary: spliced([...good], fc.nat(255)).map((bytes) => Uint8Array.from(bytes)) },
  );

const character = fc.constantFrom(...'\n\r\0 +=/.x019Aa—é', '\ud800');

export const textNear = (good: string) =>
  fc.oneof(
    fc.string({ unit: 'binary' }),
    fc.nat(good.length).map((length) => good.slice(0, length)),
    { weight: 4, arbitrary: spliced([...good], character).map((characters) => characters.join('')) },
  );

/** Every input is either refused as invalid or gives a result that passes `check`. */
export async function expectReturnsOrRefuses<Input, Result>(
  inputs: fc.Arbitrary<Input>,
  parse: (input: Input) => Result,
  check: (result: Result, input: Input) => void,
) {
  const property = fc.property(inputs, (input) => {
    let result: Result;
    try {
      result = parse(input);
    } catch (error) {
      expect(hasKind(error, 'invalid'), String(error)).toBe(true);
      return;
    }
    check(result, input);
  });
  await fc.assert(property, { numRuns: 1000 });
}
