import { sign } from 'node:crypto';
import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { newAccountKey, refusal } from '../../test/fixtures.ts';
import { assertSignedBy, parseJws } from './jws.ts';

const key = newAccountKey();
const HEADER = { alg: 'ES256', url: 'https://ca.test/x', nonce: 'abc', kid: 'account' };
const encode = (text: string) => Buffer.from(text).toString('base64url');

function body(header: object = {}, outer: object = {}, payload = '{}') {
  const signed = { protected: encode(JSON.stringify({ ...HEADER, ...header })), payload: encode(payload) };
  const input = Buffer.from(`${signed.protected}.${signed.payload}`);
  const signature = sign('sha256', input, { key: key.privateKey, dsaEncoding: 'ieee-p1363' });
  return Buffer.from(JSON.stringify({ ...signed, signature: signature.toString('base64url'), ...outer }));
}

describe('parsing', () => {
  it.each([
    ['is not JSON', Buffer.from('a.b.c')],
    ['is an array', Buffer.from('[]')],
    ['is not UTF-8', Buffer.from(body({}, { extra: '\xff' }).toString(), 'latin1')],
    ['has several signatures', body({}, { signatures: [] })],
    ['has an unprotected header', body({}, { header: {} })],
    ['has a detached payload', body({}, { payload: undefined })],
    ['has padding', body({}, { payload: 'e30=' })],
    ['has a null header', body({}, { protected: encode('null') })],
    ['has crit', body({ crit: [] })],
    ['has b64', body({ b64: false })],
    ['lacks alg', body({ alg: undefined })],
    ['lacks url', body({ url: undefined })],
    ['has a nonce that is not base64url', body({ nonce: 'a+b' })],
    ['has a numeric nonce', body({ nonce: 1 })],
    ['has both kid and jwk', body({ jwk: key.jwk })],
    ['has neither kid nor jwk', body({ kid: undefined })],
  ])('refuses a JWS that %s', (_, bytes) => {
    expect(() => parseJws(bytes)).toThrow(refusal('JWS_MALFORMED'));
  });

  it.each(['none', 'HS256', 'es256'])('refuses the algorithm %s', (alg) => {
    expect(() => parseJws(body({ alg }))).toThrow(refusal('JWS_ALGORITHM_UNSUPPORTED'));
  });

  it('returns what was signed', async () => {
    await fc.assert(
      fc.property(fc.string(), fc.string(), fc.json(), (url, kid, payload) => {
        const jws = parseJws(body({ url, kid }, {}, payload));
        assertSignedBy(jws, key.publicKey);
        expect([jws.url, jws.signer, Buffer.from(jws.payload).toString()]).toEqual([url, { kid }, payload]);
      }),
    );
  });

  it('refuses with a JWS code whatever replaces a member', async () => {
    const name = fc.constantFrom('protected', 'signature', 'payload');
    await fc.assert(
      fc.property(name, fc.jsonValue(), (member, value) => {
        expect(() => assertSignedBy(parseJws(body({}, { [member]: value })), key.publicKey)).toThrow(
          expect.objectContaining({ code: expect.stringMatching(/^JWS_/) }),
        );
      }),
      { numRuns: 500 },
    );
  });
});

describe('verifying', () => {
  it('refuses another key', () => {
    expect(() => assertSignedBy(parseJws(body()), newAccountKey().publicKey)).toThrow(
      refusal('JWS_SIGNATURE_INVALID'),
    );
  });

  it("refuses an algorithm that is not the key's", () => {
    expect(() => assertSignedBy(parseJws(body({ alg: 'ES384' })), key.publicKey)).toThrow(
      refusal('JWS_ALGORITHM_MISMATCH'),
    );
  });

  it.each([
    ['r', 0],
    ['s', 32],
  ])('restores a dropped leading zero of %s, and no other byte', (_, at) => {
    const shortened = (isZero: boolean) => {
      let jws;
      do jws = parseJws(body());
      while ((jws.signature[at] === 0) !== isZero);
      return { ...jws, signature: jws.signature.filter((_, index) => index !== at) };
    };
    expect(() => assertSignedBy(shortened(true), key.publicKey)).not.toThrow();
    expect(() => assertSignedBy(shortened(false), key.publicKey)).toThrow(refusal('JWS_SIGNATURE_INVALID'));
  });
});
