import { expect, it } from 'vitest';
import { toDiceRootId, toEkHash } from './values.ts';

// SHA-256 of nothing.
const HEX = 'e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855';
const BASE64 = '47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU=';
const withColons = (hex: string) => hex.toUpperCase().replace(/..(?!$)/g, '$&:');

it.each([
  ` ${HEX}\n`,
  `0x${HEX}`,
  `SHA256:${HEX}`,
  withColons(HEX),
  BASE64,
  `urn:ek:sha256:${BASE64}`,
  '47DEQpj8HBSa-_TImW-5JCeuQeRkm5NMpJWZG3hSuFU',
])('reads the EK hash %j', (text) => expect(toEkHash(text)).toBe(HEX));

it.each([
  '',
  HEX.slice(1),
  `${HEX}00`,
  HEX.replace('e', 'g'),
  BASE64.slice(1),
  BASE64.replace('U=', 'V='),
  `urn:ek:sha1:${BASE64}`,
])('refuses the EK hash %j', (text) => expect(toEkHash(text)).toBeUndefined());

it('reads a DICE root of 20 bytes, and no other', () => {
  const id = HEX.slice(0, 40);
  expect([id, withColons(id), id.slice(1), HEX].map(toDiceRootId)).toEqual([id, id, undefined, undefined]);
});
