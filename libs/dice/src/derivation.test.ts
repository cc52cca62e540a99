import { createHmac, hkdfSync } from 'node:crypto';
import { p256, p384 } from '@noble/curves/nist.js';
import { ml_dsa65 } from '@noble/post-quantum/ml-dsa.js';
import { fromHex, toHex } from '@rootline/codec';
import { expect, it } from 'vitest';
import { isScalar } from './derivation.ts';
import { ATTESTATION_KEY, deriveKey, descend, ECA_KEY, KEY_TYPE_NAMES, rawPublicKey } from './node.ts';

const cdi = new Uint8Array(32).fill(7);
const hmac = (key: Uint8Array, ...parts: (string | Uint8Array)[]) =>
  parts.reduce((mac, part) => mac.update(part), createHmac('sha512', key)).digest();

it.each([
  ['ecdsa-p256', p256],
  ['ecdsa-p384', p384],
] as const)('takes only 1 to n - 1 as a scalar of %s', (name, { Point: { Fn } }) => {
  const candidates = [0n, 1n, Fn.ORDER - 256n, Fn.ORDER - 1n, Fn.ORDER, Fn.ORDER + 256n].map((number) =>
    fromHex(number.toString(16).padStart(2 * Fn.BYTES, '0')),
  );
  expect(candidates.map((one) => isScalar(one, name))).toEqual([false, true, true, true, false, false]);
});

it("descends by OpenSSL's HKDF without its first step, and leaves the root alone", () => {
  const [salt, context] = [new Uint8Array(64), new Uint8Array(64).fill(1)];
  const root = hmac(salt, cdi);
  const expected = hkdfSync('sha512', cdi, salt, Buffer.concat([context, Buffer.from('CDI_Attest')]), 32);
  expect(toHex(descend(root, [context]))).toBe(toHex(new Uint8Array(expected)));
  descend(root, []).fill(0);
  expect(root).toEqual(hmac(salt, cdi));
});

// A device's identity hangs on these labels, so they are written out a second time.
it.each([
  ['ml-dsa-65', 'Key Pair Attest Rootline ml-dsa-65'],
  ['mldsa65-ecdsa-p256', 'Key Pair Attest Rootline mldsa65-ecdsa-p256 ML-DSA'],
] as const)("derives %s as the manual says, by noble's ML-DSA", (type, label) => {
  const { publicKey } = ml_dsa65.keygen(hmac(cdi, ATTESTATION_KEY[0], label, '\x01').subarray(0, 32));
  expect(
    toHex(rawPublicKey(deriveKey(cdi, ATTESTATION_KEY, type).publicKey).subarray(0, publicKey.length)),
  ).toBe(toHex(publicKey));
});

it('shares no key, nor half of one, between types or roles', () => {
  const keys = [ATTESTATION_KEY, ECA_KEY].flatMap((role) =>
    KEY_TYPE_NAMES.map((type) => rawPublicKey(deriveKey(cdi, role, type).publicKey)),
  );
  for (const part of [(key: Uint8Array) => key.subarray(0, 32), (key: Uint8Array) => key.subarray(-32)])
    expect(new Set(keys.map((key) => toHex(part(key)))).size).toBe(keys.length);
});

it('signs with no context that the algorithm would ignore', async () => {
  await expect(deriveKey(cdi, ECA_KEY, 'ed25519').sign(cdi, { context: cdi })).rejects.toMatchObject({
    code: 'SIGNATURE_CONTEXT_INVALID',
  });
});
