// TPM 2.0 Library, part 2.
import { hash as hashOf } from 'node:crypto';
import { concatBytes, TlsReader, u16, writeSequence, writeUnsigned } from '@rootline/codec';
import { ALGORITHMS, type Hash, plainPublicKey, type PublicKey } from '@rootline/crypto';
import { judging, malformed, refusal } from '../refusals.ts';

export type TpmHash = Hash | 'sha1';

export const TPM_ALG = {
  rsa: 0x01,
  aes: 0x06,
  null: 0x10,
  rsassa: 0x14,
  rsaes: 0x15,
  rsapss: 0x16,
  ecdsa: 0x18,
  ecdaa: 0x1a,
  ecc: 0x23,
  cfb: 0x43,
};
const TPM_HASHES = new Map<number, TpmHash>([
  [0x04, 'sha1'],
  [0x0b, 'sha256'],
  [0x0c, 'sha384'],
  [0x0d, 'sha512'],
]);
export const HASH_LENGTHS: Record<TpmHash, number> = { sha1: 20, sha256: 32, sha384: 48, sha512: 64 };
const CURVES = new Map<number, 'ecdsa-p256' | 'ecdsa-p384' | 'ecdsa-p521'>([
  [3, 'ecdsa-p256'],
  [4, 'ecdsa-p384'],
  [5, 'ecdsa-p521'],
]);

export const TPM_ATTRIBUTES = {
  fixedTPM: 0x2,
  fixedParent: 0x10,
  sensitiveDataOrigin: 0x20,
  userWithAuth: 0x40,
  adminWithPolicy: 0x80,
  noDA: 0x400,
  restricted: 0x10000,
  decrypt: 0x20000,
  sign: 0x40000,
};
export type TpmAttribute = keyof typeof TPM_ATTRIBUTES;

export const TPM_GENERATED = 0xff544347;
export const ATTEST_TYPES = { certify: 0x8017, creation: 0x801a };
const CLOCK_AND_FIRMWARE_BYTES = 17 + 8;
/** Of a TPM2B_NAME, TPM2B_DATA or TPM2B_DIGEST: the longest hash, its algorithm, and padding in some TPMs. */
const MAX_FIELD_BYTES = 68;
const DEFAULT_EXPONENT = 65537;

export interface TpmPublic {
  /** The TPMT_PUBLIC. */
  readonly bytes: Uint8Array;
  /** Computed from `bytes`. */
  readonly name: Uint8Array;
  readonly publicKey: PublicKey;
  readonly nameAlg: TpmHash;
  /** The bits of `TPM_ATTRIBUTES`. */
  readonly attributes: number;
  readonly symmetric:
    | { readonly algorithm: number; readonly bits: number; readonly mode: number }
    | undefined;
}

export const tpmDigest = (hash: TpmHash, bytes: Uint8Array): Uint8Array =>
  new Uint8Array(hashOf(hash, bytes, 'buffer'));

/** tpm2-tools writes structures behind their size. No structure that this is used on could begin with its own. */
export function withoutSize(bytes: Uint8Array): Uint8Array {
  return bytes.length > 2 && new TlsReader(bytes).u16() === bytes.length - 2 ? bytes.subarray(2) : bytes;
}

export function readHash(id: number): TpmHash {
  const hash = TPM_HASHES.get(id);
  if (!hash) throw refusal('ALGORITHM_UNSUPPORTED', `the TPM hash algorithm ${id} is not supported`);
  return hash;
}

/** A TPMT_PUBLIC or TPM2B_PUBLIC of an RSA or ECC key. Nothing in it is verified. */
export function readTpmPublic(input: Uint8Array): TpmPublic {
  return judging("the TPM key's public area", () => {
    const bytes = new Uint8Array(withoutSize(input));
    const reader = new TlsReader(bytes);
    const type = reader.u16();
    if (type !== TPM_ALG.rsa && type !== TPM_ALG.ecc)
      throw malformed('the public area is not that of an RSA or ECC key');
    const nameAlgId = reader.u16();
    const nameAlg = readHash(nameAlgId);
    const attributes = reader.u32();
    reader.v16(); // authPolicy
    const algorithm = reader.u16();
    const symmetric =
      algorithm === TPM_ALG.null ? undefined : { algorithm, bits: reader.u16(), mode: reader.u16() };
    skipScheme(reader);
    const publicKey = type === TPM_ALG.rsa ? readRsa(reader) : readEcc(reader);
    reader.end();
    const name = concatBytes(u16(nameAlgId), tpmDigest(nameAlg, bytes));
    return { bytes, name, publicKey, nameAlg, attributes, symmetric };
  });
}

function skipScheme(reader: TlsReader): void {
  const scheme = reader.u16();
  if (scheme === TPM_ALG.ecdaa) throw refusal('ECDAA_UNSUPPORTED', 'the TPM key is for ECDAA');
  if (scheme !== TPM_ALG.null && scheme !== TPM_ALG.rsaes) reader.u16();
}

function readRsa(reader: TlsReader): PublicKey {
  reader.u16(); // keyBits, for which the modulus speaks
  const exponent = reader.u32() || DEFAULT_EXPONENT;
  return plainPublicKey('rsa', writeSequence(writeUnsigned(reader.v16()), writeUnsigned(exponent)));
}

function readEcc(reader: TlsReader): PublicKey {
  const curve = reader.u16();
  const algorithm = CURVES.get(curve);
  if (!algorithm) throw refusal('KEY_UNFIT', `the TPM curve ${curve} is not P-256, P-384 or P-521`);
  skipScheme(reader);
  const { fieldLength } = ALGORITHMS[algorithm];
  // These are numbers, with or without leading zeros.
  const point = [reader.v16(), reader.v16()].flatMap((coordinate) => {
    const digits = coordinate.subarray(Math.max(0, coordinate.findIndex(Boolean)));
    return [new Uint8Array(Math.max(0, fieldLength - digits.length)), digits];
  });
  return plainPublicKey(algorithm, concatBytes(Uint8Array.of(4), ...point));
}

/** A TPMS_ATTEST. `detail` is the qualified name of a certified key, or the hash of a new key's creation data. */
export function readAttest(
  bytes: Uint8Array,
  type: keyof typeof ATTEST_TYPES,
): { extraData: Uint8Array; name: Uint8Array; detail: Uint8Array } {
  const reader = new TlsReader(bytes);
  // A restricted key signs nothing else that begins so.
  if (reader.u32() !== TPM_GENERATED) throw malformed('the signed data lacks the mark of data made by a TPM');
  if (reader.u16() !== ATTEST_TYPES[type])
    throw malformed(`the TPM's signed data is not of the type "${type}"`);
  // A longer field has room for a SHA-1 collision with data that lacks the mark, which an AK would sign.
  const field = (): Uint8Array => {
    const value = reader.v16();
    if (value.length > MAX_FIELD_BYTES)
      throw malformed(`a field of the TPM's signed data exceeds the limit of ${MAX_FIELD_BYTES} bytes`);
    return value;
  };
  field(); // qualifiedSigner
  const extraData = field();
  reader.bytes(CLOCK_AND_FIRMWARE_BYTES);
  const attest = { extraData, name: field(), detail: field() };
  reader.end();
  return attest;
}
