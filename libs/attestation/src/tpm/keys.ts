import { bytesEqual } from '@rootline/codec';
import { assertStrongKey } from '@rootline/crypto';
import { judging, malformed, refusal } from '../refusals.ts';
import { assertTpmSigned, readTpmSignature } from './signature.ts';
import {
  readAttest,
  readTpmPublic,
  TPM_ATTRIBUTES,
  type TpmAttribute,
  tpmDigest,
  type TpmPublic,
  withoutSize,
} from './structures.ts';

/** Made in the TPM, and unable to leave it. */
const RESIDENT = { fixedTPM: true, fixedParent: true, sensitiveDataOrigin: true };

/** An unrestricted AK could sign forged evidence. */
const ROLES = {
  attestation: { ...RESIDENT, restricted: true, sign: true, decrypt: false },
  certified: { ...RESIDENT, restricted: false, sign: true },
  endorsement: { ...RESIDENT, restricted: true, sign: false, decrypt: true },
};

export function assertKeyRole({ attributes, nameAlg, publicKey }: TpmPublic, role: keyof typeof ROLES): void {
  for (const [name, isWanted] of Object.entries(ROLES[role])) {
    if (Boolean(attributes & TPM_ATTRIBUTES[name as TpmAttribute]) !== isWanted)
      throw refusal('KEY_UNFIT', `the ${role} key must ${isWanted ? '' : 'not '}have the attribute ${name}`);
  }
  if (nameAlg === 'sha1')
    throw refusal('KEY_UNFIT', `the ${role} key is named by SHA-1; it needs SHA-256 or stronger`);
  assertStrongKey(publicKey);
}

export function assertNames(attest: { readonly name: Uint8Array }, key: TpmPublic): void {
  if (!bytesEqual(attest.name, key.name))
    throw refusal('KEY_MISMATCH', 'the TPM has certified another key than the one given');
}

export interface AttestationKeyEvidence {
  readonly public: Uint8Array;
  readonly createData?: Uint8Array | undefined;
  readonly createAttestation?: Uint8Array | undefined;
  readonly createSignature?: Uint8Array | undefined;
}

/** All of this is the key's own word. Only activating a credential for its `name` shows that a TPM holds it. */
export function verifyAttestationKey(evidence: AttestationKeyEvidence): TpmPublic {
  return judging('the attestation key', () => {
    const ak = readTpmPublic(evidence.public);
    assertKeyRole(ak, 'attestation');
    const { createData, createAttestation, createSignature } = evidence;
    if (![createData, createAttestation, createSignature].some((part) => part?.length)) return ak;
    if (!createData?.length || !createAttestation?.length || !createSignature?.length)
      throw malformed('createData, createAttestation and createSignature must come together');
    assertTpmSigned(ak.publicKey, createAttestation, readTpmSignature(createSignature));
    const attest = readAttest(createAttestation, 'creation');
    assertNames(attest, ak);
    if (!bytesEqual(attest.detail, tpmDigest(ak.nameAlg, withoutSize(createData))))
      throw refusal('KEY_MISMATCH', 'createData is not that of the attestation key');
    return ak;
  });
}

export interface Certification {
  readonly public: Uint8Array;
  readonly certInfo: Uint8Array;
  /** A TPMT_SIGNATURE. */
  readonly signature: Uint8Array;
}

/** The result of TPM2_Certify. Without `extraData` it may be of any age. */
export function verifyCertifiedKey(
  ak: TpmPublic,
  evidence: Certification,
  extraData?: Uint8Array,
): TpmPublic {
  return judging('the certified key', () => {
    assertKeyRole(ak, 'attestation');
    assertTpmSigned(ak.publicKey, evidence.certInfo, readTpmSignature(evidence.signature));
    const attest = readAttest(evidence.certInfo, 'certify');
    if (extraData && !bytesEqual(attest.extraData, extraData))
      throw refusal('CHALLENGE_MISMATCH', 'the key was certified for another challenge');
    const key = readTpmPublic(evidence.public);
    assertNames(attest, key);
    assertKeyRole(key, 'certified');
    return key;
  });
}
