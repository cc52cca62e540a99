import { generateKeyPairSync, sign } from 'node:crypto';
import { ED25519_TORSION_SUBGROUP, ed25519 } from '@noble/curves/ed25519.js';
import { p256, p384, p521 } from '@noble/curves/nist.js';
import { bytesToNumberLE, numberToBytesLE } from '@noble/curves/utils.js';
import { concatBytes, fromHex, toHex, utf8, writeElement, writeSequence } from '@rootline/codec';
import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { PLAIN_ALGORITHMS } from '../algorithms.ts';
import { toFixedWidth } from '../jws.ts';
import { readSpki } from '../key-encoding.ts';
import { generatePlainKey } from '../private-key.ts';
import * as browser from './browser.ts';
import * as node from './node.ts';

const message = utf8('a checkpoint');

/** Fails unless both backends give it. */
function verdict(algorithm, key, signature, options = {}, signed = message) {
  const [first, second] = [node, browser].map(({ importKey }) => {
    let imported;
    try {
      imported = importKey(algorithm, key);
    } catch {
      return 'malformed key';
    }
    return imported.verify(signed, signature, options);
  });
  expect(second).toBe(first);
  return first;
}

async function signedBy(algorithm, options = {}) {
  const signer = await generatePlainKey(algorithm);
  return { signer, key: readSpki(signer.publicKey.spki).key, signature: await signer.sign(message, options) };
}

it('hashes alike', async () => {
  const hashes = fc.constantFrom('sha256', 'sha384', 'sha512');
  await fc.assert(
    fc.property(hashes, fc.uint8Array({ maxLength: 300, size: 'max' }), (hash, bytes) => {
      expect(browser.digest(hash, bytes)).toEqual(node.digest(hash, bytes));
    }),
  );
});

it.each(PLAIN_ALGORITHMS.filter((name) => name !== 'rsa'))(
  'accepts a signature by %s, and nothing spoilt',
  async (algorithm) => {
    const { key, signature } = await signedBy(algorithm);
    expect(verdict(algorithm, key, signature)).toBe(true);
    for (const wrong of [new Uint8Array(), signature.slice(0, -1), concatBytes(signature, Uint8Array.of(0))])
      expect(verdict(algorithm, key, wrong)).toBe(false);
    await fc.assert(
      fc.property(fc.nat(2), fc.nat(), fc.nat(7), (part, at, bit) => {
        const inputs = [key, signature, message].map((bytes) => bytes.slice());
        // The first byte of a point names its form, which `plainPublicKey` checks for both.
        inputs[part][1 + (at % (inputs[part].length - 1))] ^= 1 << bit;
        expect(verdict(algorithm, inputs[0], inputs[1], {}, inputs[2])).not.toBe(true);
      }),
      { numRuns: 40 },
    );
  },
);

describe.each([
  ['ecdsa-p256', p256, 'P-256'],
  ['ecdsa-p384', p384, 'P-384'],
  ['ecdsa-p521', p521, 'P-521'],
] as const)('%s', async (algorithm, curve, namedCurve) => {
  const { signer, key, signature } = await signedBy(algorithm);
  const { r, s } = curve.Signature.fromBytes(signature, 'der');
  const { ORDER } = curve.Point.Fn;
  const high = s > ORDER / 2n ? s : ORDER - s;
  const content = (value: bigint) => {
    const hex = value.toString(16);
    return fromHex(hex.length % 2 ? `0${hex}` : /^[89a-f]/.test(hex) ? `00${hex}` : hex);
  };
  const integer = (value: bigint) => writeElement(2, content(value));

  it('accepts either s', () => {
    for (const one of [high, ORDER - high])
      expect(verdict(algorithm, key, writeSequence(integer(r), integer(one)))).toBe(true);
  });

  const body = concatBytes(integer(r), integer(s));
  it.each([
    ['a padded number', writeSequence(writeElement(2, concatBytes(fromHex('00'), content(r))), integer(s))],
    ['a number without its first byte', writeSequence(integer(r), writeElement(2, content(high).slice(1)))],
    ['a long length', concatBytes(Uint8Array.of(0x30, 0x82, 0, body.length), body)],
    ['an indefinite length', concatBytes(fromHex('3080'), body, fromHex('0000'))],
    ['a third number', writeSequence(body, integer(1n))],
    ['zeros', writeSequence(integer(0n), integer(0n))],
    ['r beyond the order', writeSequence(integer(r + ORDER), integer(s))],
    ['s beyond the order', writeSequence(integer(r), integer(s + ORDER))],
  ])('refuses %s', (_, wrong) => {
    expect(verdict(algorithm, key, wrong)).toBe(false);
  });

  it('takes only the encoding and the hash that are named', () => {
    const [fixed, ecdsaEncoding] = [toFixedWidth(signer.publicKey, signature), 'ieee-p1363'];
    expect(verdict(algorithm, key, fixed, { ecdsaEncoding })).toBe(true);
    expect(verdict(algorithm, key, fixed)).toBe(false);
    expect(verdict(algorithm, key, signature, { ecdsaEncoding })).toBe(false);
    const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve });
    const hashes = ['sha1', 'sha256', 'sha384', 'sha512'];
    for (const used of hashes) {
      const made = sign(used, message, privateKey);
      for (const hash of hashes)
        expect(verdict(algorithm, publicKey.export({ format: 'raw-public' }), made, { hash })).toBe(
          hash === used,
        );
    }
  });

  it('reads a compressed point, and none off the curve or the field', () => {
    const compressed = curve.Point.fromBytes(key).toBytes(true);
    expect(verdict(algorithm, compressed, signature)).toBe(true);
    expect(toHex(browser.importKey(algorithm, compressed).uncompressed())).toBe(toHex(key));
    for (const wrong of [key.with(-1, key.at(-1) ^ 1), key.slice().fill(0, 1), compressed.fill(255, 1)])
      expect(verdict(algorithm, wrong, signature)).toBe('malformed key');
  });
});

it.each(['ml-dsa-44', 'ml-dsa-65', 'ml-dsa-87'])('binds %s to its context', async (algorithm) => {
  const context = new Uint8Array(255).fill(7);
  const { key, signature } = await signedBy(algorithm, { context });
  expect(verdict(algorithm, key, signature, { context })).toBe(true);
  for (const other of [undefined, new Uint8Array(), context.slice(1), new Uint8Array(256).fill(7)])
    expect(verdict(algorithm, key, signature, { context: other })).toBe(false);
});

it('refuses an Ed25519 signature with an unreduced s, or that holds only with the cofactor', () => {
  const { Point } = ed25519;
  const { scalar, pointBytes: key } = ed25519.utils.getExtendedPublicKey(new Uint8Array(32).fill(1));
  const signWith = (torsion, excess = 0n) => {
    const R = Point.BASE.multiply(5n).add(torsion).toBytes();
    const k = bytesToNumberLE(node.digest('sha512', concatBytes(R, key, message)));
    return concatBytes(R, numberToBytesLE(Point.Fn.create(5n + k * scalar) + excess, 32));
  };
  expect(verdict('ed25519', key, signWith(Point.ZERO))).toBe(true);
  expect(verdict('ed25519', key, signWith(Point.ZERO, Point.Fn.ORDER))).toBe(false);
  const mixed = signWith(Point.fromHex(ED25519_TORSION_SUBGROUP[1]));
  expect(ed25519.verify(mixed, message, key, { zip215: false })).toBe(true);
  expect(verdict('ed25519', key, mixed)).toBe(false);
});

it('gives no verdict on RSA', () => {
  const { publicKey } = generateKeyPairSync('rsa', { modulusLength: 1024 });
  const key = browser.importKey('rsa', publicKey.export({ format: 'der', type: 'pkcs1' }));
  expect(() => key.verify(message, new Uint8Array(128))).toThrow(
    expect.objectContaining({ code: 'VERIFIER_UNAVAILABLE' }),
  );
});
