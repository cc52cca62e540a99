import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import {
  bytesEqual,
  concatBytes,
  fromBase64,
  fromBase64Url,
  fromHex,
  toBase64,
  toBase64Url,
  toHex,
} from './bytes.ts';

it.each([
  ['hex', toHex, fromHex],
  ['base64', toBase64, fromBase64],
  ['base64url', toBase64Url, fromBase64Url],
] as const)('writes and reads %s as Buffer does', async (encoding, encode, decode) => {
  await fc.assert(
    fc.property(fc.uint8Array(), (bytes) => {
      expect(encode(bytes)).toBe(Buffer.from(bytes).toString(encoding));
      expect(decode(encode(bytes))).toEqual(bytes);
    }),
  );
});

it.each([
  ['hex of odd length', fromHex, 'abc'],
  ['upper-case hex', fromHex, 'AB'],
  ['base64 without padding', fromBase64, 'QQ'],
  ['base64 with spare bits set', fromBase64, 'QR=='],
  ['base64 with white space', fromBase64, 'QUJD\n'],
  ['base64 in the URL alphabet', fromBase64, '-_-_'],
  ['base64url with padding', fromBase64Url, 'QQ=='],
  ['base64url with spare bits set', fromBase64Url, 'QR'],
  ['base64url in the standard alphabet', fromBase64Url, '+/+/'],
])('refuses %s', (_, decode, text) => {
  expect(() => decode(text)).toThrow(expect.objectContaining({ code: 'ENCODING_INVALID' }));
});

it('concatenates into a copy, even of one Buffer', () => {
  const part = Buffer.of(1, 2);
  const joined = concatBytes(part);
  part.fill(0);
  expect(joined).toEqual(Uint8Array.of(1, 2));
});

it('compares content and length', () => {
  expect(bytesEqual(Buffer.of(1, 2), Uint8Array.of(1, 2))).toBe(true);
  expect(bytesEqual(Uint8Array.of(1, 2), Uint8Array.of(1, 3))).toBe(false);
  expect(bytesEqual(Uint8Array.of(1), Uint8Array.of(1, 0))).toBe(false);
});
