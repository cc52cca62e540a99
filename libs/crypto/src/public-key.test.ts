import { generateKeyPairSync } from 'node:crypto';
import { concatBytes, fromHex, writeBitString, writeSequence } from '@rootline/codec';
import { expect, it } from 'vitest';
import { readSpki } from './key-encoding.ts';
import { generatePlainKey } from './private-key.ts';
import { plainPublicKey } from './public-key.ts';

const refusal = (code: string, message = /./) =>
  expect.objectContaining({ code, message: expect.stringMatching(message) });
const point = readSpki((await generatePlainKey('ecdsa-p256')).publicKey.spki).key;

it('gives a compressed point the same SPKI as the uncompressed one', () => {
  const compressed = point.slice(0, 33).with(0, 2 + (point[64]! & 1));
  expect(plainPublicKey('ecdsa-p256', compressed).spki).toEqual(plainPublicKey('ecdsa-p256', point).spki);
});

it.each([
  ['a point off the curve', 'ecdsa-p256', point.with(64, point[64]! ^ 1)],
  ['the point at infinity', 'ecdsa-p256', Uint8Array.of(0)],
  ['a compressed point off the curve', 'ecdsa-p256', fromHex('02' + '00'.repeat(31) + '01')],
  ['a point in hybrid form', 'ecdsa-p256', point.with(0, 6 + (point[64]! & 1))],
  ['a point of another curve', 'ecdsa-p384', point],
  ['a short Ed25519 key', 'ed25519', new Uint8Array(31)],
  ['an ML-DSA key of another set', 'ml-dsa-65', new Uint8Array(1312)],
  ['a negative RSA modulus', 'rsa', fromHex('30060201ff020103')],
  ['an RSA key with trailing bytes', 'rsa', fromHex('300602017f02010300')],
] as const)('refuses %s', (_, algorithm, key) => {
  expect(() => plainPublicKey(algorithm, key)).toThrow(refusal('KEY_MALFORMED'));
});

it.each([
  ['secp256k1', generateKeyPairSync('ec', { namedCurve: 'secp256k1' }), /curve 1\.3\.132\.0\.10/],
  [
    'explicit curve parameters',
    generateKeyPairSync('ec', { namedCurve: 'P-256', paramEncoding: 'explicit' }),
    /parameters/,
  ],
  ['X25519', generateKeyPairSync('x25519'), /1\.3\.101\.110/],
])('names %s as unsupported', (_, { publicKey }, reason) => {
  expect(() => readSpki(publicKey.export({ format: 'der', type: 'spki' }))).toThrow(
    refusal('KEY_ALGORITHM_UNSUPPORTED', reason),
  );
});

it('refuses NULL parameters on ML-DSA', () => {
  const spki = writeSequence(fromHex('300d06096086480165030403110500'), writeBitString(new Uint8Array(1312)));
  expect(() => readSpki(spki)).toThrow(refusal('KEY_ALGORITHM_UNSUPPORTED'));
});

it('refuses an SPKI with trailing bytes', async () => {
  const { spki } = (await generatePlainKey('ed25519')).publicKey;
  expect(() => readSpki(concatBytes(spki, Uint8Array.of(0)))).toThrow(refusal('KEY_MALFORMED'));
});

it.each(['ecdsa-p256', 'ed25519', 'ml-dsa-65'] as const)(
  'judges %s alike on the thread pool',
  async (algorithm) => {
    const key = await generatePlainKey(algorithm);
    const signature = await key.sign(point);
    const cases = [
      [point, signature],
      [point.subarray(1), signature],
      [point, signature.subarray(1)],
      [point, signature, { context: new Uint8Array(256) }],
      [point, signature, { pssSaltLength: 32 }],
    ] as const;
    const verdicts = cases.map(([message, given, options]) =>
      key.publicKey.verifyInPool!(message, given, options),
    );
    expect(await Promise.all(verdicts)).toEqual([true, false, false, false, false]);
  },
);
