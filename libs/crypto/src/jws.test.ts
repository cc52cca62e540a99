import { fromBase64Url, toBase64Url, toHex, utf8, writeSequence, writeUnsigned } from '@rootline/codec';
import {
  calculateJwkThumbprint,
  exportJWK,
  FlattenedSign,
  flattenedVerify,
  generateKeyPair,
  importJWK,
} from 'jose';
import { expect, it } from 'vitest';
import { PLAIN_ALGORITHMS } from './algorithms.ts';
import { exportJwk, importJwk } from './jwk.ts';
import { JWS_ALGORITHMS, jwsAlgorithmOf, signJws, verifyJwsSignature } from './jws.ts';
import { generatePlainKey } from './private-key.ts';

const refusal = (code: string) => expect.objectContaining({ code });
const message = utf8('message');

it('lists its algorithms', () => {
  expect(JWS_ALGORITHMS.toSorted().join(' ')).toBe(
    'ES256 ES384 ES512 EdDSA ML-DSA-44 ML-DSA-65 ML-DSA-87 RS256',
  );
});

it.each(JWS_ALGORITHMS)('verifies %s from jose, under that name only', async (alg) => {
  const pair = await generateKeyPair(alg);
  const jws = await new FlattenedSign(message).setProtectedHeader({ alg }).sign(pair.privateKey);
  const { publicKey } = importJwk(await exportJWK(pair.publicKey));
  const input = utf8(`${jws.protected}.${jws.payload}`);
  const signature = fromBase64Url(jws.signature);

  expect(verifyJwsSignature(alg, publicKey, input, signature)).toBe(true);
  expect(verifyJwsSignature(alg, publicKey, message, signature)).toBe(false);
  expect(verifyJwsSignature(alg, publicKey, input, signature.subarray(1))).toBe(false);
  for (const other of JWS_ALGORITHMS.filter((name) => name !== alg)) {
    expect(() => verifyJwsSignature(other, publicKey, input, signature)).toThrow(
      refusal('JWS_ALGORITHM_MISMATCH'),
    );
  }
});

const key = await generatePlainKey('ecdsa-p256');

it.each(['none', 'HS256', 'es256', ''])('refuses the algorithm "%s"', (alg) => {
  expect(() => verifyJwsSignature(alg, key.publicKey, message, new Uint8Array())).toThrow(
    refusal('JWS_ALGORITHM_UNSUPPORTED'),
  );
});

it('does not take a DER signature for ES256', async () => {
  expect(verifyJwsSignature('ES256', key.publicKey, message, await key.sign(message))).toBe(false);
});

it.each(PLAIN_ALGORITHMS)('signs with %s, and exports its key, as jose expects', async (algorithm) => {
  const signer = await generatePlainKey(algorithm);
  const alg = jwsAlgorithmOf(signer.publicKey);
  const { jwk, thumbprint } = exportJwk(signer.publicKey);
  const parts = { protected: toBase64Url(utf8(JSON.stringify({ alg }))), payload: toBase64Url(message) };
  const signature = toBase64Url(await signJws(signer, utf8(`${parts.protected}.${parts.payload}`)));

  const { payload } = await flattenedVerify({ ...parts, signature }, await importJWK(jwk, alg));
  expect(toHex(payload)).toBe(toHex(message));
  expect(thumbprint).toBe(await calculateJwkThumbprint(jwk));
});

it('pads a short r, and drops the sign byte of s', async () => {
  const der = writeSequence(writeUnsigned(7), writeUnsigned(new Uint8Array(32).fill(0xff)));
  const signature = await signJws({ publicKey: key.publicKey, sign: async () => der }, message);
  expect(toHex(signature)).toBe(`${'00'.repeat(31)}07${'ff'.repeat(32)}`);
});

it('has no JWK for a composite key', () => {
  expect(() => exportJwk({ ...key.publicKey, algorithm: 'mldsa65-ecdsa-p256' })).toThrow(
    refusal('JWS_ALGORITHM_UNSUPPORTED'),
  );
});
