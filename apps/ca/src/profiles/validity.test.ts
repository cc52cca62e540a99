import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { chosenValidity } from './validity.ts';

const NOW = Date.UTC(2030, 0, 1);
const at = (seconds?: number) => (seconds === undefined ? undefined : new Date(NOW + seconds * 1000));
/** In seconds from now, for a profile of 1000 s under an issuer with 1500 s left. */
const validity = (notBefore?: number, notAfter?: number) =>
  chosenValidity({ notBefore: at(notBefore), notAfter: at(notAfter) }, 1_000_000, at(1500), new Date(NOW));

it.each([
  [undefined, undefined, -60, 1000],
  [undefined, 10, -60, 10],
  [undefined, 1030, -30, 1030],
  [100, undefined, 100, 1100],
  [900, undefined, 900, 1500],
  [-60, 1000, -60, 1000],
])('turns %s to %s into %s to %s', (notBefore, notAfter, start, end) => {
  expect(validity(notBefore, notAfter)).toEqual({ notBefore: at(start), notAfter: at(end) });
});

it.each([
  [undefined, 0, 'in the future'],
  [undefined, NaN, 'in the future'],
  [NaN, 10, 'come before'],
  [10, 10, 'come before'],
  [undefined, 1061, 'lifetime of at most'],
  [-61, 1000, 'lifetime of at most'],
  [1001, 1100, 'from now'],
  [900, 1501, "issuing CA's end"],
])('refuses %s to %s', (notBefore, notAfter, message) => {
  expect(() => validity(notBefore, notAfter)).toThrow(
    expect.objectContaining({ code: 'PERIOD_FORBIDDEN', message: expect.stringContaining(message) }),
  );
});

it('gives what was asked or nothing, and never more than the usual', async () => {
  const end = fc.option(fc.integer({ min: -2000, max: 2500 }), { nil: undefined });
  const property = fc.property(end, end, (from, to) => {
    let given;
    try {
      given = validity(from, to);
    } catch (error) {
      expect(error).toMatchObject({ code: 'PERIOD_FORBIDDEN' });
      return;
    }
    expect(given).toEqual({ notBefore: at(from) ?? given.notBefore, notAfter: at(to) ?? given.notAfter });
    expect(+given.notAfter - +given.notBefore).toBeLessThanOrEqual(1_060_000);
    expect(given.notAfter <= at(1500)! && (from !== undefined || +given.notBefore <= NOW)).toBe(true);
  });
  await fc.assert(property, { numRuns: 2000 });
});
