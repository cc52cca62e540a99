import { generateKeyPairSync } from 'node:crypto';
import {
  concatBytes,
  fromHex,
  toHex,
  toPem,
  utf8,
  v16,
  writeBoolean,
  writeOid,
  writeSequence,
} from '@rootline/codec';
import { sha256 } from '@rootline/crypto';
import { generateKey, importPublicKey } from '@rootline/hybrid';
import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { key, NOW, otherKey, PAST, refusal, trust, vendor } from '../../test/fixtures.ts';
import {
  makeCredential,
  readEkCertificate,
  readEndorsementKey,
  readTpmPublic,
  TPM_ATTRIBUTES,
  verifyAttestationKey,
  verifyCertifiedKey,
  verifyEkCertificate,
  writeTpmName,
} from '../index.ts';
import { type Draft, SoftwareTpm, TEST_TPM, USUAL_ATTRIBUTES } from '../testing/index.ts';
import { writeTpmPublic } from '../testing/software-tpm.ts';

const [tpm, other] = await Promise.all([
  SoftwareTpm.create({ maker: vendor.ca }),
  SoftwareTpm.create({ ek: 'rsa', ak: 'rsa' }),
]);
const evidence = await tpm.akEvidence();
const ak = verifyAttestationKey(evidence);
const secret = sha256(utf8('secret'));
const certification = await tpm.certify(key.publicKey, secret);
const weak = importPublicKey(
  generateKeyPairSync('rsa', { modulusLength: 1024 }).publicKey.export({ format: 'der', type: 'spki' }),
);
const akArea = writeTpmPublic(key.publicKey, USUAL_ATTRIBUTES.ak);

it.each([
  ['an ECC', tpm, other],
  ['an RSA', other, tpm],
])('makes a credential that %s EK releases for its own AK alone', async (_, own, foreign) => {
  const ek = readEndorsementKey(own.ek);
  expect(ek.hash).toBe(toHex(sha256(own.ek.spki)));
  expect(
    own.activateCredential(makeCredential(ek, verifyAttestationKey(await own.akEvidence()).name, secret)),
  ).toEqual(secret);
  expect(() =>
    own.activateCredential(makeCredential(ek, readTpmPublic(foreign.akPublic).name, secret)),
  ).toThrow(/other keys/);
  expect(() => makeCredential(ek, ak.name, new Uint8Array(33))).toThrow(refusal('MALFORMED', /1 to 32/));
});

it.each(['fixedTPM', 'fixedParent', 'sensitiveDataOrigin', 'restricted', 'sign', 'decrypt'] as const)(
  'refuses an AK with %s the wrong way',
  (name) => {
    const area = writeTpmPublic(key.publicKey, USUAL_ATTRIBUTES.ak ^ TPM_ATTRIBUTES[name]);
    expect(() => verifyAttestationKey({ public: area })).toThrow(
      refusal('KEY_UNFIT', new RegExp(`attribute ${name}$`)),
    );
    expect(() => verifyCertifiedKey(readTpmPublic(area), certification)).toThrow(refusal('KEY_UNFIT'));
  },
);

const foreignCreation = (await other.akEvidence()).createAttestation;
it.each([
  ['a weak key', { public: writeTpmPublic(weak, USUAL_ATTRIBUTES.ak) }, 'KEY_UNFIT', /1024 bits/],
  ['a name by SHA-1', { public: akArea.with(3, 0x04) }, 'KEY_UNFIT', /SHA-1/],
  ['ECDAA', { public: akArea.with(13, 0x1a) }, 'ECDAA_UNSUPPORTED', /ECDAA/],
  ['another curve', { public: akArea.with(15, 0x10) }, 'KEY_UNFIT', /curve 16/],
  ['some of the creation evidence', { ...evidence, createSignature: undefined }, 'MALFORMED', /together/],
  [
    'a signature by HMAC',
    { ...evidence, createSignature: evidence.createSignature.with(1, 0x05) },
    'ALGORITHM_UNSUPPORTED',
    /scheme 5/,
  ],
  ['other creation data', { ...evidence, createData: secret }, 'KEY_MISMATCH', /createData/],
  ["another key's signature", { ...evidence, public: akArea }, 'SIGNATURE_INVALID', /./],
  [
    "another key's creation",
    { ...evidence, createAttestation: foreignCreation, createSignature: await tpm.sign(foreignCreation) },
    'KEY_MISMATCH',
    /another key/,
  ],
])('refuses an AK with %s', (_, spoiled, reason, message) => {
  expect(() => verifyAttestationKey(spoiled)).toThrow(refusal(reason, message));
});

it('takes structures behind their size, as tpm2-tools writes them', () => {
  expect(
    verifyAttestationKey({ ...evidence, public: v16(evidence.public), createData: v16(evidence.createData) })
      .name,
  ).toEqual(ak.name);
});

it('reads a coordinate as a number', () => {
  const withY = (first: number) =>
    readTpmPublic(concatBytes(akArea.subarray(0, -34), v16(Uint8Array.of(first, ...akArea.subarray(-32)))));
  expect(withY(0).publicKey.spki).toEqual(key.publicKey.spki);
  expect(() => withY(1)).toThrow(refusal('MALFORMED'));
});

it('holds a certified key to its AK, its challenge and its attributes', async () => {
  expect(verifyCertifiedKey(ak, certification, secret).publicKey.spki).toEqual(key.publicKey.spki);
  expect(() => verifyCertifiedKey(ak, certification, new Uint8Array())).toThrow(
    refusal('CHALLENGE_MISMATCH'),
  );
  expect(() => verifyCertifiedKey(readTpmPublic(other.akPublic), certification)).toThrow(
    refusal('SIGNATURE_INVALID'),
  );
  const swapped = { ...certification, public: writeTpmPublic(otherKey.publicKey, USUAL_ATTRIBUTES.key) };
  expect(() => verifyCertifiedKey(ak, swapped)).toThrow(refusal('KEY_MISMATCH'));
  const imported = await tpm.certify(
    key.publicKey,
    secret,
    USUAL_ATTRIBUTES.key ^ TPM_ATTRIBUTES.sensitiveDataOrigin,
  );
  expect(() => verifyCertifiedKey(ak, imported)).toThrow(refusal('KEY_UNFIT', /sensitiveDataOrigin/));
});

it.each([
  ["another key's public area", { ...tpm.ek, public: other.ek.public }, 'KEY_MISMATCH', /./],
  ['a signing key', { spki: key.publicKey.spki, public: akArea }, 'KEY_UNFIT', /sign/],
  [
    'no AES',
    { spki: key.publicKey.spki, public: writeTpmPublic(key.publicKey, USUAL_ATTRIBUTES.ek) },
    'KEY_UNFIT',
    /AES/,
  ],
  ['Ed25519', (await generateKey('ed25519')).publicKey, 'KEY_UNFIT', /is RSA of/],
  ['a weak key', weak, 'KEY_UNFIT', /1024/],
])('refuses an EK with %s', (_, ek, reason, message) => {
  expect(() => readEndorsementKey(ek)).toThrow(refusal(reason, message));
});

it('reads an EK certificate however it was stored', () => {
  const { der } = tpm.ekCertificate!;
  for (const stored of [
    concatBytes(fromHex('10010000001002'), der, fromHex('30ff00')),
    utf8(toPem('CERTIFICATE', der)),
  ])
    expect(readEkCertificate(stored).der).toEqual(der);
});

it("lets an EK certificate outlive its date, but not its CA's", async () => {
  const check = async (draft: Draft, ca = vendor.ca, given = trust) =>
    verifyEkCertificate(await tpm.certifyEk(ca, draft), ca.chain, given, NOW);
  expect((await check(PAST)).tpm).toEqual(TEST_TPM);
  await expect(check({}, await vendor.ca.subordinate('Old', PAST))).rejects.toThrow(
    refusal('UNTRUSTED', /expired/),
  );
  await expect(check({}, vendor.ca, { anchors: { tpm: [vendor.root] } })).rejects.toThrow(
    refusal('UNTRUSTED', /tpm-ek/),
  );
  await expect(
    check({ extensions: { '2.5.29.37': writeSequence(writeOid('2.23.133.8.3')) } }),
  ).rejects.toThrow(refusal('UNTRUSTED', /usage/));
  await expect(check({ extensions: { '2.5.29.19': writeSequence(writeBoolean(true)) } })).rejects.toThrow(
    refusal('CERTIFICATE_UNFIT', /CA/),
  );
  expect(() => verifyEkCertificate(tpm.ekCertificate!, Array(17).fill(vendor.root), trust, NOW)).toThrow(
    refusal('MALFORMED', /limit/),
  );
});

it('writes no name with a control character', () => {
  expect(() => writeTpmName({ ...TEST_TPM, model: 'a\0' })).toThrow(refusal('MALFORMED', /model/));
});

it.each([
  ['public area', other.ek.public, readTpmPublic],
  [
    'EK certificate',
    tpm.ekCertificate!.der,
    (bytes: Uint8Array) => verifyEkCertificate(readEkCertificate(bytes), vendor.ca.chain, trust, NOW),
  ],
  [
    'signature',
    certification.signature,
    (signature: Uint8Array) => verifyCertifiedKey(ak, { ...certification, signature }),
  ],
])('reads or refuses any damaged %s', async (_, good, read) => {
  await fc.assert(
    fc.property(fc.nat(good.length), fc.nat(3), fc.uint8Array({ maxLength: 3 }), (at, cut, put) => {
      try {
        read(concatBytes(good.subarray(0, at), put, good.subarray(at + cut)));
      } catch (error) {
        expect(error).toMatchObject({ code: expect.stringMatching(/^ATTESTATION_/) });
      }
    }),
    { numRuns: 400 },
  );
});
