import {
  concatBytes,
  fromBase64Url,
  fromHex,
  toBase64Url,
  toHex,
  writeSequence,
  writeUnsigned,
} from '@rootline/codec';
import { CborTag, encodeCbor } from '@rootline/codec/cbor';
import { Decoder } from 'cbor-x/index-no-eval';
import { type KeyAlgorithm, writeSpki } from '@rootline/crypto';
import { importPublicKey } from '@rootline/hybrid';
import { compactJws, coseSign1, parseCompactJws, parseCoseSign1, publicJwk } from '@rootline/signatures';
import { describe, expect, it } from 'vitest';
import { readJsonVector } from './vectors.ts';

const decodeCbor = (bytes: Uint8Array) => new Decoder({ mapsAsObjects: false }).decode(bytes.subarray());
const refusal = (code: string) => expect.objectContaining({ code });
const keyOf = (algorithm: string, raw: Uint8Array) =>
  importPublicKey(writeSpki(algorithm as KeyAlgorithm, raw));
const fieldsOf = (token: Uint8Array) =>
  (decodeCbor(token) as CborTag).value as [Uint8Array, Map<any, any>, Uint8Array, Uint8Array];

describe.each([44, 65, 87])('ML-DSA-%i', (set) => {
  const [jose, cose] = ['jose', 'cose'].map((kind) =>
    readJsonVector(`pq/jose-cose/ML_DSA_${set}.${kind}.json`),
  );
  const key = keyOf(`ml-dsa-${set}`, fromHex(jose.raw_public_key));

  it('makes the JWK and the JWS of the example, and verifies it', () => {
    const { kty, alg, pub, kid } = jose.jwk;
    expect(publicJwk(key)).toEqual({ kty, alg, pub, kid, use: 'sig' });
    const unsigned = compactJws(key)(parseCompactJws(jose.jws).verify(key));
    expect(toHex(unsigned.message)).toBe(jose.raw_to_be_signed);
    expect(unsigned.finish(fromHex(jose.raw_signature))).toBe(jose.jws);
  });

  it('verifies the COSE_Sign1, and makes the same but for the key id', () => {
    const token = fromHex(cose.sign1);
    const payload = parseCoseSign1(token).verify(key);
    const [ours, theirs] = [
      Buffer.from(publicJwk(key).kid),
      (decodeCbor(fieldsOf(token)[0]) as Map<number, any>).get(4),
    ];
    const header = (keyId: Uint8Array) =>
      `58${(keyId.length + 7).toString(16)}${cose.sign1.slice(8, 20)}${keyId.length.toString(16)}${toHex(keyId)}`;
    const unsigned = coseSign1(key)(payload);
    expect(toHex(unsigned.message).replace(header(ours), header(theirs))).toBe(cose.raw_to_be_signed);
    expect(toHex(unsigned.finish(fromHex(cose.raw_signature))).replace(header(ours), header(theirs))).toBe(
      cose.sign1,
    );
    const altered = fromHex(cose.sign1.replace(toHex(payload), toHex(payload.toReversed())));
    expect(() => parseCoseSign1(altered).verify(key)).toThrow(refusal('SIGNATURE_INVALID'));
  });
});

// The examples are of draft -03, whose ECDSA halves are X||Y and r||s. Its later text has the X.509 encodings.
describe.each([
  ['ML-DSA-44-ES256', 'mldsa44-ecdsa-p256', 32],
  ['ML-DSA-65-ES256', 'mldsa65-ecdsa-p256', 32],
  ['ML-DSA-87-ES384', 'mldsa87-ecdsa-p384', 48],
])('%s', (name, algorithm, width) => {
  const [jose, cose] = ['jose', 'cose'].map((kind) =>
    readJsonVector(`pq/jose-cose-composite-03/${name}.${kind}.json`),
  );
  const convertedKey = (raw: Uint8Array) =>
    keyOf(algorithm, concatBytes(raw.subarray(0, -2 * width), Uint8Array.of(4), raw.subarray(-2 * width)));
  const converted = (raw: Uint8Array) =>
    concatBytes(
      raw.subarray(0, -2 * width),
      writeSequence(writeUnsigned(raw.subarray(-2 * width, -width)), writeUnsigned(raw.subarray(-width))),
    );

  it('verifies the JWS only once it is converted', () => {
    const raw = fromBase64Url(jose.jwk.pub);
    expect(() => keyOf(algorithm, raw)).toThrow(refusal('KEY_MALFORMED'));
    const [header, payload, signature] = jose.jws.split('.');
    const token = [header, payload, toBase64Url(converted(fromBase64Url(signature)))].join('.');
    expect(parseCompactJws(token).verify(convertedKey(raw))).toEqual(fromBase64Url(payload));
    expect(() => parseCompactJws(jose.jws).verify(convertedKey(raw))).toThrow(refusal('SIGNATURE_INVALID'));
  });

  it('verifies the COSE_Sign1 only once it is converted', () => {
    const key = convertedKey(fromHex(cose.raw_public_key));
    const [header, unprotected, payload, signature] = fieldsOf(fromHex(cose.sign1));
    const token = encodeCbor(new CborTag([header, unprotected, payload, converted(signature)], 18));
    expect(toHex(parseCoseSign1(token).verify(key))).toBe(toHex(payload));
    expect(() => parseCoseSign1(fromHex(cose.sign1)).verify(key)).toThrow(refusal('SIGNATURE_INVALID'));
  });
});

it.each([
  ['44-Ed25519', 44, 1312],
  ['65-Ed25519', 65, 1952],
  ['87-Ed448', 87, 2592],
])('has no ML-DSA-%s, and does not pass its token by the ML-DSA half', (name, set, length) => {
  const [jose, cose] = ['jose', 'cose'].map((kind) =>
    readJsonVector(`pq/jose-cose-composite-03/ML-DSA-${name}.${kind}.json`),
  );
  const half = keyOf(`ml-dsa-${set}`, fromHex(cose.raw_public_key).subarray(0, length));
  for (const token of [parseCompactJws(jose.jws), parseCoseSign1(fromHex(cose.sign1))])
    expect(() => token.verify(half)).toThrow(/algorithm is not that of/);
});
