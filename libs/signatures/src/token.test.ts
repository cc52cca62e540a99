import { toBase64Url, utf8 } from '@rootline/codec';
import { CborTag, encodeCbor } from '@rootline/codec/cbor';
import { Decoder } from 'cbor-x/index-no-eval';
import type { KeyAlgorithm } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { generateKey } from '@rootline/hybrid';
import * as fc from 'fast-check';
import * as jose from 'jose';
import { describe, expect, it } from 'vitest';
import {
  compactJws,
  coseSign1,
  parseCompactJws,
  parseCoseSign1,
  publicJwk,
  TOKEN_ALGORITHMS,
  type Unsigned,
} from './index.ts';

const decodeCbor = (bytes: Uint8Array) => new Decoder({ mapsAsObjects: false }).decode(bytes.subarray());
const refusal = (code: string) => expect.objectContaining({ code });
const PAYLOAD = utf8('{"sub":"build 7"}');

async function tokensOf(algorithm: KeyAlgorithm) {
  const key = await generateKey(algorithm);
  const signed = async <Token>(unsigned: Unsigned<Token>) =>
    unsigned.finish(await key.sign(unsigned.message));
  const header = { type: 'JWT', contentType: 'application/json' };
  const { publicKey } = key;
  return {
    key,
    publicKey,
    jws: await signed(compactJws(publicKey, header)(PAYLOAD)),
    cose: await signed(coseSign1(publicKey, header)(PAYLOAD)),
  };
}

it.each(Object.keys(TOKEN_ALGORITHMS) as KeyAlgorithm[])(
  'verifies both tokens of an %s key, and by no other key',
  async (algorithm) => {
    const { publicKey, jws, cose } = await tokensOf(algorithm);
    const other = (await generateKey(algorithm)).publicKey;
    for (const token of [parseCompactJws(jws), parseCoseSign1(cose)]) {
      expect([token.keyId, token.verify(publicKey)]).toEqual([publicJwk(publicKey).kid, PAYLOAD]);
      expect(() => token.verify(other)).toThrow(refusal('SIGNATURE_INVALID'));
    }
  },
);

it.each([
  'ml-dsa-44',
  'ml-dsa-65',
  'ml-dsa-87',
  'ecdsa-p256',
  'ecdsa-p384',
  'ecdsa-p521',
  'ed25519',
] as const)('makes a JWT with %s that jose verifies from the JWK', async (algorithm) => {
  const { publicKey, jws } = await tokensOf(algorithm);
  const jwk = publicJwk(publicKey);
  const { payload } = await jose.jwtVerify(jws, jose.createLocalJWKSet({ keys: [jwk] }), { typ: 'JWT' });
  expect([payload.sub, await jose.calculateJwkThumbprint(jwk)]).toEqual(['build 7', jwk.kid]);
});

it('signs no token with a key that has no name in JOSE', async () => {
  const { publicKey } = await generateKey('mldsa65-ecdsa-p384');
  expect(() => compactJws(publicKey)).toThrow(refusal('KEY_ALGORITHM_UNSUPPORTED'));
});

describe('a hostile token', async () => {
  const { key, publicKey, jws, cose } = await tokensOf('ed25519');
  const fields = (decodeCbor(cose) as CborTag).value as unknown[];

  it.each([
    [{ alg: 'none' }, 'SIGNATURE_INVALID'],
    [{ alg: 'ES256' }, 'SIGNATURE_INVALID'],
    [{ alg: 'EdDSA', crit: ['b64'] }, 'SIGNED_TOKEN_MALFORMED'],
    [{}, 'SIGNED_TOKEN_MALFORMED'],
  ])('is refused with the header %j, although the key signed it', async (header, code) => {
    const input = `${toBase64Url(utf8(JSON.stringify(header)))}.`;
    const token = `${input}.${toBase64Url(await key.sign(utf8(input)))}`;
    expect(() => parseCompactJws(token).verify(publicKey)).toThrow(refusal(code));
  });

  it.each(['', 'a.b', `${jws}.`, `${jws}=`, 'bm90.e30.'])('is no JWS: %#', (token) => {
    expect(() => parseCompactJws(token)).toThrow(refusal('SIGNED_TOKEN_MALFORMED'));
  });

  it.each([
    ['three fields', fields.slice(1)],
    ['a text as its signature', fields.with(3, 'signature')],
    ['a detached payload', fields.with(2, null)],
    ['no protected header', fields.with(0, new Uint8Array())],
    [
      'critical parameters',
      fields.with(
        0,
        encodeCbor(
          new Map<number, unknown>([
            [1, -8],
            [2, [99]],
          ]),
        ),
      ),
    ],
  ])('is no COSE_Sign1 with %s', (_, item) => {
    expect(() => parseCoseSign1(encodeCbor(item))).toThrow(refusal('SIGNED_TOKEN_MALFORMED'));
  });

  it.each([
    ['a huge list', Uint8Array.of(0x9a, 0x7f, 0xff, 0xff, 0xff)],
    ['deep nesting', new Uint8Array(100_000).fill(0x81)],
    ['bytes after it', Uint8Array.of(...cose, 0)],
    ['an algorithm given twice', encodeCbor(fields.with(0, Buffer.from('a201270126', 'hex')))],
    ['nothing', new Uint8Array()],
    ['another tag', encodeCbor(new CborTag(fields, 17))],
    ['its tag in two bytes of another', Uint8Array.of(0xd9, 0x12, 0x12, ...cose.subarray(1))],
    ['a big number, whose cost is quadratic', Buffer.from('c24101', 'hex')],
    ['shared values, whose cost is exponential', Buffer.from('82d81c8101d81d00', 'hex')],
    ['a regular expression', Buffer.from('d81b82665265674578706161', 'hex')],
    ['a tag after a string, a float and an open list', Buffer.from('9f5801c2f93c00c24101ff', 'hex')],
    ['a tagged signature', encodeCbor(fields.with(3, new CborTag(fields[3], 64)))],
  ])('is refused as CBOR with %s', (_, bytes) => {
    expect(() => parseCoseSign1(bytes)).toThrow(refusal('SIGNED_TOKEN_MALFORMED'));
  });

  it.each([
    ['JWS', utf8(jws), (bytes: Uint8Array) => parseCompactJws(Buffer.from(bytes).toString('latin1'))],
    ['COSE_Sign1', cose, parseCoseSign1],
  ])('never gives another payload when a byte of a %s is changed', async (_, token, parse) => {
    const property = fc.property(
      fc.noBias(fc.nat(token.length - 1)),
      fc.integer({ min: 1, max: 255 }),
      (at, mask) => {
        let outcome;
        try {
          outcome = parse(token.with(at, token[at]! ^ mask)).verify(publicKey);
        } catch (error) {
          return void expect(error).toBeInstanceOf(PkiError);
        }
        expect(outcome).toEqual(PAYLOAD);
      },
    );
    await fc.assert(property, { numRuns: 500 });
  });
});
