// TPM2_MakeCredential, from "Credential Protection" in part 1 of the TPM 2.0 Library.
import {
  constants,
  createCipheriv,
  createECDH,
  createHmac,
  createPublicKey,
  type ECDH,
  publicEncrypt,
  randomBytes,
} from 'node:crypto';
import { concatBytes, u32, utf8, v16 } from '@rootline/codec';
import { readSpki } from '@rootline/crypto';
import { judging, malformed } from '../refusals.ts';
import type { EndorsementKey } from './endorsement.ts';
import { HASH_LENGTHS, tpmDigest, type TpmHash } from './structures.ts';

const EMPTY = new Uint8Array();
const OPENSSL_CURVES: Partial<Record<string, string>> = {
  'ecdsa-p256': 'prime256v1',
  'ecdsa-p384': 'secp384r1',
  'ecdsa-p521': 'secp521r1',
};

export const labelOf = (text: string): Uint8Array => utf8(`${text}\0`);

export const hmac = (hash: TpmHash, key: Uint8Array, ...parts: Uint8Array[]): Uint8Array =>
  createHmac(hash, key)
    .update(concatBytes(...parts))
    .digest();

function expand(hash: TpmHash, bits: number, block: (counter: Uint8Array) => Uint8Array): Uint8Array {
  const length = Math.ceil(bits / 8);
  const blocks = Array.from({ length: Math.ceil(length / HASH_LENGTHS[hash]) }, (_, at) =>
    block(u32(at + 1)),
  );
  const result = concatBytes(...blocks).slice(0, length);
  return result.with(0, (result[0] ?? 0) & (0xff >> (8 * length - bits)));
}

export function kdfa(
  hash: TpmHash,
  key: Uint8Array,
  label: string,
  u: Uint8Array,
  v: Uint8Array,
  bits: number,
): Uint8Array {
  return expand(hash, bits, (counter) => hmac(hash, key, counter, labelOf(label), u, v, u32(bits)));
}

export function kdfe(
  hash: TpmHash,
  z: Uint8Array,
  label: string,
  u: Uint8Array,
  v: Uint8Array,
  bits: number,
): Uint8Array {
  return expand(hash, bits, (counter) => tpmDigest(hash, concatBytes(counter, z, labelOf(label), u, v)));
}

/** Of an uncompressed point. */
export const coordinatesOf = (point: Uint8Array): [Uint8Array, Uint8Array] => [
  point.subarray(1, (point.length + 1) / 2),
  point.subarray((point.length + 1) / 2),
];

function newEphemeral(curve: string): ECDH {
  const ephemeral = createECDH(curve);
  ephemeral.generateKeys();
  return ephemeral;
}

/** A fresh seed, and what lets the EK alone recover it. */
export function shareSeed(
  { publicKey, nameAlg }: Pick<EndorsementKey, 'publicKey' | 'nameAlg'>,
  ephemeralOn = newEphemeral,
): { seed: Uint8Array; encrypted: Uint8Array } {
  const { key } = readSpki(publicKey.spki);
  const curve = OPENSSL_CURVES[publicKey.algorithm];
  if (!curve) {
    const seed = randomBytes(HASH_LENGTHS[nameAlg]);
    const oaep = {
      padding: constants.RSA_PKCS1_OAEP_PADDING,
      oaepHash: nameAlg,
      oaepLabel: labelOf('IDENTITY'),
    };
    return {
      seed,
      encrypted: publicEncrypt(
        { key: createPublicKey({ key, format: 'der', type: 'pkcs1' }), ...oaep },
        seed,
      ),
    };
  }
  const ephemeral = ephemeralOn(curve);
  const [x, y] = coordinatesOf(ephemeral.getPublicKey());
  const seed = kdfe(
    nameAlg,
    ephemeral.computeSecret(key),
    'IDENTITY',
    x,
    coordinatesOf(key)[0],
    8 * HASH_LENGTHS[nameAlg],
  );
  return { seed, encrypted: concatBytes(v16(x), v16(y)) };
}

type Protection = Pick<EndorsementKey, 'nameAlg' | 'aesBits'>;

export function credentialKeys(
  { nameAlg, aesBits }: Protection,
  seed: Uint8Array,
  akName: Uint8Array,
): { aesKey: Uint8Array; hmacKey: Uint8Array } {
  return {
    aesKey: kdfa(nameAlg, seed, 'STORAGE', akName, EMPTY, aesBits),
    hmacKey: kdfa(nameAlg, seed, 'INTEGRITY', EMPTY, EMPTY, 8 * HASH_LENGTHS[nameAlg]),
  };
}

/** A TPM2B_ID_OBJECT. The key is used once, so its IV is zero. */
export function sealCredential(
  ek: Protection,
  seed: Uint8Array,
  akName: Uint8Array,
  credential: Uint8Array,
): Uint8Array {
  const { aesKey, hmacKey } = credentialKeys(ek, seed, akName);
  const cipher = createCipheriv(`aes-${ek.aesBits}-cfb`, aesKey, new Uint8Array(16));
  const sealed = concatBytes(cipher.update(v16(credential)), cipher.final());
  return v16(concatBytes(v16(hmac(ek.nameAlg, hmacKey, sealed, akName)), sealed));
}

/** A TPM releases `credential` only if it holds both the EK and the key of that name. Both results begin with their size. */
export function makeCredential(
  ek: EndorsementKey,
  akName: Uint8Array,
  credential: Uint8Array,
): { idObject: Uint8Array; encryptedSecret: Uint8Array } {
  return judging('the credential', () => {
    if (credential.length === 0 || credential.length > HASH_LENGTHS[ek.nameAlg])
      throw malformed(`a credential for this endorsement key has 1 to ${HASH_LENGTHS[ek.nameAlg]} bytes`);
    const { seed, encrypted } = shareSeed(ek);
    return { idObject: sealCredential(ek, seed, akName, credential), encryptedSecret: v16(encrypted) };
  });
}
