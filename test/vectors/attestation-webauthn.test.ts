import {
  ANCHOR_SETS,
  challengeOf,
  readAssertion,
  readRegistration,
  verifyAssertion,
  verifyRegistration,
} from '@rootline/attestation';
import { cborBytes, cborInt, cborMap, readCbor, toBase64Url } from '@rootline/codec';
import { encodeCbor } from '@rootline/codec/cbor';
import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { fromBase64, REGISTRATIONS, rootsOf, trustIn, vectorsOf } from './attestation-cases.ts';

const refusal = (reason: string, message = /./) =>
  expect.objectContaining({ code: `ATTESTATION_${reason}`, message: expect.stringMatching(message) });
const verify = (one: any, trust = trustIn(one.roots), change = {}) =>
  verifyRegistration({ ...readRegistration(one.json), ...change }, one.expectation, trust, one.at);
const named = (id: string) => REGISTRATIONS.find((one) => one.id === id);
const membersOf = (one: any) =>
  cborMap(readCbor(readRegistration(one.json).attestationObject), '', { allowText: true });
const setOf = ({ fmt }: any) => (fmt === 'apple' ? 'apple-webauthn' : fmt);
const VALID = REGISTRATIONS.filter(({ expected }) => expected.result === 'valid');
const CHAINED = VALID.filter(({ expected }) => expected.verifyAt);

it('knows the result of every case', () => {
  expect(REGISTRATIONS).toHaveLength(27);
  expect(REGISTRATIONS.filter((one) => !VALID.includes(one)).map(({ id }) => id)).toEqual([
    'packed-chrome-virtual',
    'android-key-es256',
  ]);
});

it.each(VALID)('accepts the registration $id', (one) => {
  const { fmt, type, aaguid, credentialAlg, verifyAt } = one.expected;
  const result = verify(one, trustIn(one.roots, [setOf(one.expected)]));
  expect([result.fmt, result.type, result.aaguid.replaceAll('-', '')]).toEqual([fmt, type, aaguid]);
  expect(cborInt(cborMap(readCbor(result.publicKey), '').get(3), '')).toBe(credentialAlg);
  expect(one.roots.includes(result.chain.at(-1))).toBe(verifyAt !== undefined);
  expect(challengeOf(readRegistration(one.json))).toEqual(one.expectation.challenge);
});

it.each(CHAINED)('holds $id to the anchors of its own format, and to their time', (one) => {
  const others = ANCHOR_SETS.filter((set) => set !== setOf(one.expected));
  expect(() => verify(one, trustIn(one.roots, others))).toThrow(refusal('UNTRUSTED'));
  expect(() => verify(one, trustIn(rootsOf('yubico-piv-root.pem')))).toThrow(refusal('UNTRUSTED'));
  const { validFrom, validUntil } = one.expected;
  for (const at of [validFrom, validUntil])
    expect(verify({ ...one, at: new Date(at) }).chain).not.toEqual([]);
  for (const time of [Date.parse(validFrom) - 1000, Date.parse(validUntil) + 1000])
    expect(() => verify({ ...one, at: new Date(time) })).toThrow(
      refusal('UNTRUSTED', /expired|not valid before/),
    );
});

it("does not trust Chrome's software authenticator under any vendor's root", () => {
  const roots = vectorsOf('roots/index').flatMap(({ file }: any) => rootsOf(file));
  expect(() => verify(named('packed-chrome-virtual'), trustIn(roots))).toThrow(
    refusal('UNTRUSTED', /Chromium/),
  );
});

it("gets as far as the empty lists of the W3C's Android key", () => {
  expect(() => verify(named('android-key-es256'))).toThrow(refusal('KEY_UNFIT', /origin/));
});

it.each(['none-es256-crossOrigin', 'none-es256-topOrigin'])(
  'accepts %s only where frames are expected',
  (id) => {
    const one = named(id);
    expect(verify(one).crossOrigin).toBe(true);
    expect(() => verify({ ...one, expectation: { ...one.expectation, topOrigins: undefined } })).toThrow(
      refusal('ORIGIN_MISMATCH', /frame/),
    );
  },
);

it('gives no certifiable key for Ed448', () => {
  const result = verify(named('packed-ed448'));
  expect(result.keyAlgorithm).toBe('ed448');
  expect(() => result.key).toThrow(refusal('KEY_UNFIT'));
});

it.each(REGISTRATIONS.filter(({ assertion }) => assertion))('accepts the assertion $id', (one) => {
  const id = fromBase64(one.credential_id);
  // Taken from the bytes, since one of these registrations is refused.
  const publicKey = cborBytes(membersOf(one).get('authData'), '').subarray(55 + id.length);
  const response = readAssertion({ id: toBase64Url(id), response: one.assertion });
  const expectation = { ...one.expectation, challenge: fromBase64(one.assertion.challenge) };
  expect(verifyAssertion(response, expectation, { publicKey, counter: 0 }).counter).toBe(0);
  for (const signature of [response.signature.toReversed(), response.signature.subarray(1)])
    expect(() => verifyAssertion({ ...response, signature }, expectation, { publicKey, counter: 0 })).toThrow(
      refusal('SIGNATURE_INVALID'),
    );
});

it.each(CHAINED)('refuses $id with any signed byte altered', async (one) => {
  const { attestationObject, clientDataJSON } = readRegistration(one.json);
  const members = cborMap(readCbor(attestationObject), '', { allowText: true });
  const statement = cborMap(members.get('attStmt'), '', { allowText: true });
  const authData = members.get('authData')!.content;
  const signed = [
    // U2F leaves out the flags, the counter, the AAGUID and the COSE framing.
    one.expected.fmt === 'fido-u2f' ? authData.subarray(-32) : authData,
    statement.get('x5c')!.children[0]!.content,
    ...['sig', 'certInfo', 'pubArea'].flatMap((name) => statement.get(name)?.content ?? []),
    clientDataJSON,
  ];
  await fc.assert(
    fc.property(fc.constantFrom(...signed), fc.nat(), fc.integer({ min: 1, max: 255 }), (part, at, mask) => {
      part[at % part.length]! ^= mask;
      const attempt = () => verify(one, undefined, { attestationObject, clientDataJSON });
      expect(attempt).toThrow(expect.objectContaining({ code: expect.stringMatching(/^ATTESTATION_/) }));
      part[at % part.length]! ^= mask;
    }),
    { numRuns: 40 },
  );
});

it('joins two real statements of one ceremony into a compound one', () => {
  const one = named('packed-yubikey-es256');
  const members = membersOf(one);
  const head = encodeCbor({
    fmt: 'compound',
    authData: members.get('authData')!.content,
    attStmt: [0, 0],
  }).subarray(0, -2);
  const attestationObject = Uint8Array.of(
    ...head,
    ...encodeCbor({ fmt: 'none', attStmt: {} }),
    ...readRegistration(one.json).attestationObject,
  );
  expect(verify(one, undefined, { attestationObject })).toMatchObject({
    fmt: 'compound',
    type: 'basic',
    claims: { parts: [{ fmt: 'none' }, { fmt: 'packed' }] },
  });
});
