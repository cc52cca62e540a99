import {
  constants,
  createECDH,
  createHash,
  createPublicKey,
  generateKeyPairSync,
  privateDecrypt,
  publicEncrypt,
} from 'node:crypto';
import { readEndorsementKey, readTpmPublic, verifyAttestationKey } from '@rootline/attestation';
import {
  credentialKeys,
  kdfa,
  kdfe,
  readHash,
  sealCredential,
  shareSeed,
} from '@rootline/attestation/testing';
import { concatBytes, fromHex, toHex, utf8, v16 } from '@rootline/codec';
import { importPublicKey } from '@rootline/hybrid';
import { expect, it } from 'vitest';
import { fromBase64, vectorsOf } from './attestation-cases.ts';

const kdf = vectorsOf('tpm-kdf');
const NO_PADDING = constants.RSA_NO_PADDING;

const withScalar = (hex: string) => (curve: string) => {
  const ecdh = createECDH(curve);
  ecdh.setPrivateKey(fromHex(hex));
  return ecdh;
};

// Node cannot be given an OAEP salt. So RFC 8017 §7.1.1 stands here, is held to the vectors, and then checks our output.
const digest = (hash: string, ...parts: Uint8Array[]) =>
  createHash(hash)
    .update(concatBytes(...parts))
    .digest();
function masked(hash: string, data: Uint8Array, seed: Uint8Array) {
  const mask = concatBytes(
    ...Array.from({ length: 32 }, (_, at) => digest(hash, seed, Uint8Array.of(0, 0, 0, at))),
  );
  return data.map((byte, at) => byte ^ mask[at]!);
}
function oaep(hash: string, length: number, secret: Uint8Array, salt: Uint8Array) {
  const padding = new Uint8Array(length - secret.length - 2 * salt.length - 2);
  const block = masked(
    hash,
    concatBytes(digest(hash, utf8('IDENTITY\0')), padding, Uint8Array.of(1), secret),
    salt,
  );
  return concatBytes(Uint8Array.of(0), masked(hash, salt, block), block);
}
const own = generateKeyPairSync('rsa', { modulusLength: 2048 });

function expectRsaSeed(area: string, secret: string, salt: string, ciphertext: string) {
  const { publicKey, nameAlg } = readTpmPublic(fromHex(area));
  const key = createPublicKey({ key: publicKey.spki, format: 'der', type: 'spki' });
  const padded = oaep(nameAlg, ciphertext.length / 2, fromHex(secret), fromHex(salt));
  expect(toHex(publicEncrypt({ key, padding: NO_PADDING }, padded))).toBe(ciphertext);

  const { seed, encrypted } = shareSeed({
    publicKey: importPublicKey(own.publicKey.export({ format: 'der', type: 'spki' })),
    nameAlg,
  });
  const ours = new Uint8Array(privateDecrypt({ key: own.privateKey, padding: NO_PADDING }, encrypted));
  const ourSalt = masked(nameAlg, ours.subarray(1, 1 + seed.length), ours.subarray(1 + seed.length));
  expect(seed).toHaveLength(secret.length / 2);
  expect(ours).toEqual(oaep(nameAlg, 256, seed, ourSalt));
}

it.each([
  ['kdfa', kdfa],
  ['kdfe', kdfe],
])('computes every case of %s', (name, derive) => {
  expect(kdf[name]).toHaveLength(40);
  for (const { Name, HashAlg, Key, Z, Label, ContextU, ContextV, Bits, Result } of kdf[name])
    expect(
      toHex(derive(readHash(HashAlg), fromHex(Key ?? Z), Label, fromHex(ContextU), fromHex(ContextV), Bits)),
      Name,
    ).toBe(Result);
});

it.each<any>(kdf.eccSeed)('shares the seed $Name', ({ PublicKey, EphemeralPrivate, Secret, Ciphertext }) => {
  const { seed, encrypted } = shareSeed(readTpmPublic(fromHex(PublicKey)), withScalar(EphemeralPrivate));
  expect([toHex(seed), toHex(encrypted)]).toEqual([Secret, Ciphertext]);
});

it.each<any>(kdf.rsaSeed)('shares the seed $Name', ({ PublicKey, Secret, OAEPSalt, Ciphertext }) =>
  expectRsaSeed(PublicKey, Secret, OAEPSalt, Ciphertext),
);

it.each<any>(vectorsOf('tpm-make-credential').cases)('makes the credential $id', (one) => {
  const { spki } = readTpmPublic(fromHex(one.ekPublic)).publicKey;
  const ek = readEndorsementKey({ spki, public: fromHex(one.ekPublic) });
  expect(readEndorsementKey({ spki })).toMatchObject({ nameAlg: ek.nameAlg, aesBits: ek.aesBits });
  const { name } = verifyAttestationKey({ public: fromHex(one.akPublic) });
  const { aesKey, hmacKey } = credentialKeys(ek, fromHex(one.seed), name);
  const idObject = sealCredential(ek, fromHex(one.seed), name, fromHex(one.credential));
  expect([name, aesKey, hmacKey, idObject].map(toHex)).toEqual([
    one.akName,
    one.symKey,
    one.hmacKey,
    one.idObject,
  ]);
  if (one.oaepSalt) return expectRsaSeed(one.ekPublic, one.seed, one.oaepSalt, one.encryptedSecret.slice(4));
  const { seed, encrypted } = shareSeed(ek, withScalar(one.ephemeralScalar));
  expect([seed, v16(encrypted)].map(toHex)).toEqual([one.seed, one.encryptedSecret]);
});

it.each<any>(vectorsOf('tpm-ak-creation').cases)(
  'accepts the attestation key $id, and no altered byte',
  (one) => {
    const parts = ['public', 'createData', 'createAttestation', 'createSignature'];
    const evidence: any = Object.fromEntries(parts.map((part) => [part, fromBase64(one[part])]));
    const { name, attributes } = verifyAttestationKey(evidence);
    expect([toHex(name), attributes]).toEqual([one.expected.nameHex, Number(one.expected.objectAttributes)]);
    for (const part of parts) {
      for (const [at, byte] of evidence[part].entries())
        expect(() =>
          verifyAttestationKey({ ...evidence, [part]: evidence[part].with(at, byte ^ 1) }),
        ).toThrow(expect.objectContaining({ code: expect.stringMatching(/^ATTESTATION_/) }));
    }
  },
);
