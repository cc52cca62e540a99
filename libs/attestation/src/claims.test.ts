import { expect, it } from 'vitest';
import { refusal } from '../test/fixtures.ts';
import { toClaims } from './claims.ts';

it('makes claims that a database can hold', () => {
  expect(
    toClaims({
      gone: undefined,
      bytes: [Uint8Array.of(171)],
      text: { nul: 'a\0', cut: `${'a'.repeat(255)}😀` },
    }),
  ).toStrictEqual({
    bytes: ['ab'],
    text: { nul: 'a\ufffd', cut: `${'a'.repeat(255)}\ufffd` },
  });
  expect(() => toClaims({ many: Array(200).fill('a'.repeat(200)) })).toThrow(refusal('MALFORMED', /limit/));
});
