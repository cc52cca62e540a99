import {
  constants,
  createDecipheriv,
  createECDH,
  createPrivateKey,
  generateKeyPairSync,
  type KeyObject,
  privateDecrypt,
} from 'node:crypto';
import {
  bytesEqual,
  concatBytes,
  TlsReader,
  u16,
  u32,
  utf8,
  v16,
  writeOid,
  writeSequence,
} from '@rootline/codec';
import {
  keyBits,
  type PrivateKey,
  type PublicKey,
  readRsaPublicKey,
  readSpki,
  sha256,
  toFixedWidth,
} from '@rootline/crypto';
import { generateKey, importPrivateKey } from '@rootline/hybrid';
import type { Certificate } from '@rootline/x509';
import { writeTpmAttestation } from '../formats/tpm.ts';
import { coordinatesOf, credentialKeys, hmac, kdfe, labelOf } from '../tpm/credential.ts';
import type { AttestationKeyEvidence, Certification } from '../tpm/keys.ts';
import { type TpmDescription, writeTpmName } from '../tpm/names.ts';
import { ATTEST_TYPES, readTpmPublic, TPM_ALG, TPM_GENERATED } from '../tpm/structures.ts';
import type { Draft, TestAuthority } from './authority.ts';
import { coseAlgorithmOf } from './vendor.ts';

export const USUAL_ATTRIBUTES = { ek: 0x300b2, ak: 0x50072, key: 0x40072 };
export const TEST_TPM: TpmDescription = {
  manufacturer: 'id:FFFFF1D0',
  model: 'Software TPM',
  version: 'id:00010002',
};

const SHA256 = 0x0b;
const CURVES: Partial<Record<string, number>> = { 'ecdsa-p256': 3, 'ecdsa-p384': 4, 'ecdsa-p521': 5 };
const PROTECTION = { nameAlg: 'sha256', aesBits: 128 } as const;
const EMPTY = new Uint8Array();

export interface TpmOptions {
  /** RSA-2048 or, by default, P-256. */
  readonly ek?: 'rsa' | 'ecc';
  readonly ak?: 'rsa' | 'ecc';
  /** Without one, the TPM has no EK certificate. */
  readonly maker?: TestAuthority;
  readonly akAttributes?: number;
}

/** A TPMT_PUBLIC, named by SHA-256. */
export function writeTpmPublic(
  publicKey: PublicKey,
  attributes: number,
  { isStorage = false } = {},
): Uint8Array {
  const { key } = readSpki(publicKey.spki);
  const curve = CURVES[publicKey.algorithm];
  const symmetric = isStorage ? [TPM_ALG.aes, PROTECTION.aesBits, TPM_ALG.cfb] : [TPM_ALG.null];
  return concatBytes(
    ...[u16(curve ? TPM_ALG.ecc : TPM_ALG.rsa), u16(SHA256), u32(attributes), v16(EMPTY)],
    ...[...symmetric, TPM_ALG.null].map(u16),
    ...(curve
      ? [u16(curve), u16(TPM_ALG.null), ...coordinatesOf(key).map(v16)]
      : [u16(keyBits(publicKey) ?? 0), u32(0), v16(readRsaPublicKey(key).modulus)]),
  );
}

function newKey(kind: TpmOptions['ek']): Promise<PrivateKey> | PrivateKey {
  if (kind !== 'rsa') return generateKey('ecdsa-p256');
  const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  return importPrivateKey(privateKey.export({ format: 'der', type: 'pkcs8' }));
}

function tpmDraft(purpose: string, names: readonly Uint8Array[], draft: Draft): Draft {
  const extensions = {
    '2.5.29.17': writeSequence(writeTpmName(TEST_TPM), ...names),
    '2.5.29.37': writeSequence(writeOid(purpose)),
  };
  return { critical: ['2.5.29.17'], ...draft, extensions: { ...extensions, ...draft.extensions } };
}

/** The device's side of enrollment, with its keys in memory. */
export class SoftwareTpm {
  /** As `readEndorsementKey` takes it. */
  readonly ek: { readonly spki: Uint8Array; readonly public: Uint8Array };
  readonly akPublic: Uint8Array;
  ekCertificate: Certificate | undefined;
  readonly #ek: KeyObject;
  readonly #ak: PrivateKey;

  private constructor(ek: PrivateKey, ak: PrivateKey, akAttributes: number) {
    this.ek = {
      spki: ek.publicKey.spki,
      public: writeTpmPublic(ek.publicKey, USUAL_ATTRIBUTES.ek, { isStorage: true }),
    };
    this.akPublic = writeTpmPublic(ak.publicKey, akAttributes);
    this.#ek = createPrivateKey({ key: ek.exportPkcs8(), format: 'der', type: 'pkcs8' });
    this.#ak = ak;
  }

  static async create({
    ek,
    ak,
    maker,
    akAttributes = USUAL_ATTRIBUTES.ak,
  }: TpmOptions = {}): Promise<SoftwareTpm> {
    const tpm = new SoftwareTpm(await newKey(ek), await newKey(ak), akAttributes);
    if (maker) tpm.ekCertificate = await tpm.certifyEk(maker);
    return tpm;
  }

  certifyEk(maker: TestAuthority, draft: Draft = {}): Promise<Certificate> {
    return maker.issue(this.ek.spki, tpmDraft('2.23.133.8.1', [], draft));
  }

  /** The `x5c` that someone else's attestation CA would give. `names` are further GeneralNames. */
  certifyAk(ca: TestAuthority, names: readonly Uint8Array[] = [], draft: Draft = {}): Promise<Uint8Array[]> {
    return ca.x5c(this.#ak.publicKey.spki, tpmDraft('2.23.133.8.3', names, draft));
  }

  /** As `verifyAttestationKey` takes it. */
  async akEvidence(): Promise<Record<keyof AttestationKeyEvidence, Uint8Array>> {
    const createData = concatBytes(u32(0), v16(sha256(EMPTY)));
    const createAttestation = writeAttest('creation', EMPTY, this.akPublic, sha256(createData));
    return {
      public: this.akPublic,
      createData,
      createAttestation,
      createSignature: await this.sign(createAttestation),
    };
  }

  /** Unlike a real TPM, it certifies any key that it is shown. */
  async certify(
    key: PublicKey,
    extraData: Uint8Array = EMPTY,
    attributes = USUAL_ATTRIBUTES.key,
  ): Promise<Certification> {
    const area = writeTpmPublic(key, attributes);
    const certInfo = writeAttest('certify', extraData, area, EMPTY);
    return { public: area, certInfo, signature: await this.sign(certInfo) };
  }

  /** The `attObj` for device-attest-01. */
  async attest(
    key: PublicKey,
    keyAuthorization: string,
    x5c: readonly Uint8Array[],
    attributes?: number,
  ): Promise<Uint8Array> {
    const {
      public: pubArea,
      certInfo,
      signature: sig,
    } = await this.certify(key, sha256(utf8(keyAuthorization)), attributes);
    return writeTpmAttestation({ x5c, alg: coseAlgorithmOf(this.#ak), sig, certInfo, pubArea });
  }

  /** A TPMT_SIGNATURE by the AK. */
  async sign(message: Uint8Array): Promise<Uint8Array> {
    const signature = toFixedWidth(this.#ak.publicKey, await this.#ak.sign(message));
    if (this.#ak.publicKey.algorithm === 'rsa')
      return concatBytes(u16(TPM_ALG.rsassa), u16(SHA256), v16(signature));
    return concatBytes(
      u16(TPM_ALG.ecdsa),
      u16(SHA256),
      v16(signature.subarray(0, 32)),
      v16(signature.subarray(32)),
    );
  }

  /** Throws unless the credential was made for this EK and this AK. */
  activateCredential({
    idObject,
    encryptedSecret,
  }: Record<'idObject' | 'encryptedSecret', Uint8Array>): Uint8Array {
    const { name } = readTpmPublic(this.akPublic);
    const { aesKey, hmacKey } = credentialKeys(
      PROTECTION,
      this.#recoverSeed(new TlsReader(encryptedSecret).v16()),
      name,
    );
    const reader = new TlsReader(new TlsReader(idObject).v16());
    const [integrity, sealed] = [reader.v16(), reader.bytes(reader.remaining)];
    if (!bytesEqual(integrity, hmac('sha256', hmacKey, sealed, name)))
      throw new Error('the credential is for other keys');
    return new Uint8Array(
      new TlsReader(createDecipheriv('aes-128-cfb', aesKey, new Uint8Array(16)).update(sealed)).v16(),
    );
  }

  #recoverSeed(encrypted: Uint8Array): Uint8Array {
    if (this.#ek.asymmetricKeyType === 'rsa') {
      const oaep = {
        padding: constants.RSA_PKCS1_OAEP_PADDING,
        oaepHash: 'sha256',
        oaepLabel: labelOf('IDENTITY'),
      };
      return privateDecrypt({ key: this.#ek, ...oaep }, encrypted);
    }
    const reader = new TlsReader(encrypted);
    const [x, y] = [reader.v16(), reader.v16()];
    const ecdh = createECDH('prime256v1');
    ecdh.setPrivateKey(this.#ek.export({ format: 'raw-private' }));
    const z = ecdh.computeSecret(concatBytes(Uint8Array.of(4), x, y));
    return kdfe('sha256', z, 'IDENTITY', x, coordinatesOf(ecdh.getPublicKey())[0], 256);
  }
}

function writeAttest(
  type: keyof typeof ATTEST_TYPES,
  extraData: Uint8Array,
  area: Uint8Array,
  detail: Uint8Array,
): Uint8Array {
  const clockAndFirmware = new Uint8Array(25);
  return concatBytes(
    u32(TPM_GENERATED),
    u16(ATTEST_TYPES[type]),
    v16(EMPTY),
    v16(extraData),
    clockAndFirmware,
    v16(readTpmPublic(area).name),
    v16(detail),
  );
}
