import { randomBytes } from 'node:crypto';
import {
  makeCredential,
  readEkCertificate,
  readEndorsementKey,
  type TpmDescription,
  type Trust,
  verifyAttestationKey,
  verifyCertifiedKey,
  verifyEkCertificate,
} from '@rootline/attestation';
import { bytesEqual, toBase64, toHex } from '@rootline/codec';
import type { Tpm } from '@rootline/contracts';
import { sha256 } from '@rootline/crypto';
import { hasKind, PkiError } from '@rootline/errors';
import type { Certificate } from '@rootline/x509';
import { unknownDevice } from '../admission/admit.ts';
import type { Registrar } from '../registrar.ts';
import { type TpmClaims, tpmEvidence } from './evidence.ts';
import type { ActivationRequest } from './request.ts';

/** What will be true once the credential comes back. Keys are SPKIs in base64. */
export interface Activation {
  readonly claims: TpmClaims;
  readonly tpm: Omit<Tpm, '$typeName'>;
  readonly keys: { readonly ek: string; readonly ak: string; readonly device: string | undefined };
}

export interface BegunActivation {
  readonly activation: Activation;
  readonly credential: Uint8Array;
  readonly idObject: Uint8Array;
  readonly encryptedSecret: Uint8Array;
}

/** The client's own word, cut down to what is harmless in a certificate. */
function reportedTpm({ tpmInfo }: ActivationRequest): TpmDescription {
  const plain = (text: string | null | undefined): string =>
    text
      ?.replace(/[^\w .:-]/g, '')
      .trim()
      .slice(0, 32) || 'unknown';
  const vendor = /^\d{1,10}$/.test(tpmInfo?.manufacturer ?? '') ? Number(tpmInfo?.manufacturer) >>> 0 : 0;
  return {
    manufacturer: `id:${vendor.toString(16).toUpperCase().padStart(8, '0')}`,
    model: plain(tpmInfo?.model),
    version: plain(tpmInfo?.firmwareVersion),
  };
}

/** The maker's word for the EK, or why there is none. */
function endorsementOf(
  spki: Uint8Array,
  certificates: readonly Certificate[],
  trust: Trust,
  now: Date,
): { tpm: TpmDescription; hash: string } | string {
  const leaf = certificates.find((certificate) => bytesEqual(certificate.spki, spki));
  if (!leaf)
    return certificates.length > 0 ? 'none of its certificates is for this EK' : 'it has no EK certificate';
  try {
    const { tpm } = verifyEkCertificate(
      leaf,
      certificates.filter((other) => other !== leaf),
      trust,
      now,
    );
    return { tpm, hash: toHex(sha256(leaf.der)) };
  } catch (error) {
    if (hasKind(error, 'invalid')) return error.message;
    throw error;
  }
}

/** Checks the keys, and wraps a new credential so that only a TPM with both the EK and the AK can open it. */
export async function beginActivation(
  { context, devices, trust }: Registrar,
  request: ActivationRequest,
  { extraData, now }: { extraData?: Uint8Array; now: Date },
): Promise<BegunActivation> {
  const certificates = (request.ekCerts ?? []).map((stored) => readEkCertificate(stored));
  const spki = request.ek ?? certificates[0]?.spki;
  if (!spki) throw new PkiError('REQUEST_INVALID', 'the request needs ek or ekCerts');
  const ek = readEndorsementKey({ spki, public: request.ekPublic });
  const ak = verifyAttestationKey(request.params);
  const key = request.key && verifyCertifiedKey(ak, request.key, extraData);

  const endorsement = endorsementOf(ek.publicKey.spki, certificates, trust.usual, now);
  const isEndorsed = typeof endorsement !== 'string';
  const claims: TpmClaims = isEndorsed
    ? { ekHash: ek.hash, ekCertified: true, ...endorsement.tpm }
    : { ekHash: ek.hash, ekCertified: false };
  if (
    !isEndorsed &&
    context.config.deviceUnknown === 'refuse' &&
    (await devices.matching([claims])).length === 0
  )
    throw unknownDevice(tpmEvidence(claims), `, and ${endorsement}`);

  const credential = randomBytes(32);
  const tpm = {
    ...(isEndorsed ? endorsement.tpm : reportedTpm(request)),
    ekHash: ek.hash,
    ekCertificateHash: isEndorsed ? endorsement.hash : '',
  };
  const keys = {
    ek: toBase64(ek.publicKey.spki),
    ak: toBase64(ak.publicKey.spki),
    device: key && toBase64(key.publicKey.spki),
  };
  return { activation: { claims, tpm, keys }, credential, ...makeCredential(ek, ak.name, credential) };
}
