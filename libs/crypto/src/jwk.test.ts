import { generateKeyPairSync } from 'node:crypto';
import { fromBase64Url, toBase64Url } from '@rootline/codec';
import { hasKind } from '@rootline/errors';
import * as fc from 'fast-check';
import { calculateJwkThumbprint } from 'jose';
import { expect, it } from 'vitest';
import { importJwk } from './jwk.ts';
import { assertStrongKey } from './key-strength.ts';

const refusal = (code: string) => expect.objectContaining({ code });
const pairs = [
  generateKeyPairSync('rsa', { modulusLength: 2048 }),
  generateKeyPairSync('ec', { namedCurve: 'P-256' }),
  generateKeyPairSync('ed25519'),
  generateKeyPairSync('ml-dsa-44'),
];
const [rsa, ec, okp, akp] = pairs.map(({ publicKey }): any => publicKey.export({ format: 'jwk' }));
const bytes = (text: string) => [...fromBase64Url(text)];
const text = (values: number[]) => toBase64Url(Uint8Array.from(values));

it.each(pairs)(
  'imports $publicKey.asymmetricKeyType with the thumbprint that jose computes',
  async ({ publicKey }) => {
    const jwk = publicKey.export({ format: 'jwk' });
    const imported = importJwk({ use: 'sig', kid: 'ignored', ...jwk });
    expect(imported.jwk).toEqual(jwk);
    expect(imported.thumbprint).toBe(await calculateJwkThumbprint(jwk));
    expect(imported.publicKey.spki).toEqual(
      new Uint8Array(publicKey.export({ format: 'der', type: 'spki' })),
    );
  },
);

it.each(pairs)('refuses a private $publicKey.asymmetricKeyType key', ({ privateKey }) => {
  expect(() => importJwk(privateKey.export({ format: 'jwk' }))).toThrow(refusal('JWK_INVALID'));
});

it.each([
  ['null', null],
  ['an array', [ec]],
  ['no kty', { ...ec, kty: undefined }],
  ['a number for a coordinate', { ...ec, y: 1 }],
  ['padding', { ...ec, x: `${ec.x}=` }],
  [
    'a byte moved from x to y',
    { ...ec, x: text(bytes(ec.x).slice(0, 31)), y: text([bytes(ec.x)[31]!, ...bytes(ec.y)]) },
  ],
  ['a point off the curve', { ...ec, y: ec.x }],
  ['a modulus with a leading zero', { ...rsa, n: text([0, ...bytes(rsa.n)]) }],
  ['an exponent with a leading zero', { ...rsa, e: 'AAEAAQ' }],
  ['an empty exponent', { ...rsa, e: '' }],
  ['an overlong member', { ...rsa, n: '_'.repeat(4100) }],
  ['a short Ed25519 key', { ...okp, x: 'AAAA' }],
  ['an AKP key without alg', { ...akp, alg: undefined }],
  ['an AKP key of another set', { ...akp, alg: 'ML-DSA-65' }],
])('refuses %s', (_, jwk) => {
  expect(() => importJwk(jwk)).toThrow(refusal('JWK_INVALID'));
});

it.each([
  ['kty oct', { kty: 'oct' }],
  ['kty constructor', { kty: 'constructor' }],
  ['secp256k1', { ...ec, crv: 'secp256k1' }],
  ['X25519', { ...okp, crv: 'X25519' }],
  ['an Ed25519 key dressed as AKP', { kty: 'AKP', alg: 'EdDSA', pub: okp.x }],
])('does not support %s', (_, jwk) => {
  expect(() => importJwk(jwk)).toThrow(refusal('KEY_ALGORITHM_UNSUPPORTED'));
});

it('answers any spoilt member with a key or an invalid-input error', async () => {
  const member = fc.constantFrom('kty', 'crv', 'x', 'y', 'n', 'e', 'alg', 'pub');
  const value = fc.oneof(fc.jsonValue(), fc.uint8Array({ maxLength: 40 }).map(toBase64Url));
  await fc.assert(
    fc.property(fc.constantFrom(rsa, ec, okp, akp), member, value, (jwk, name, spoilt) => {
      try {
        assertStrongKey(importJwk({ ...jwk, [name]: spoilt }).publicKey);
      } catch (error) {
        expect(error).toSatisfy((thrown) => hasKind(thrown, 'invalid'));
      }
    }),
    { numRuns: 1000 },
  );
});
