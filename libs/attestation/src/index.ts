export { readAndroidRevocations } from './android/revocations.ts';
export * from './attestation.ts';
export { DEVICE_VERIFIERS, verifyDeviceAttestation } from './device.ts';
export { readAttestationFile, readRegistrationFile } from './files.ts';
export { diceChallenge, diceMessage, writeDiceAttestation } from './formats/dice.ts';
export { tpmCertificateOf, type TpmStatement, writeTpmAttestation } from './formats/tpm.ts';
export { readAnyBase64 } from './json.ts';
export { formatOf } from './statement.ts';
export { makeCredential } from './tpm/credential.ts';
export {
  type EndorsementKey,
  readEkCertificate,
  readEndorsementKey,
  verifyEkCertificate,
} from './tpm/endorsement.ts';
export {
  type AttestationKeyEvidence,
  type Certification,
  verifyAttestationKey,
  verifyCertifiedKey,
} from './tpm/keys.ts';
export { TCG, type TpmDescription, writeTpmName } from './tpm/names.ts';
export { readTpmSignature } from './tpm/signature.ts';
export { readTpmPublic, TPM_ALG, TPM_ATTRIBUTES, type TpmHash, type TpmPublic } from './tpm/structures.ts';
export { type StoredCredential, verifyAssertion } from './webauthn/assertion.ts';
export { challengeOf, type Expectation } from './webauthn/ceremony.ts';
export { creationOptions } from './webauthn/options.ts';
export { type Registration, verifyRegistration } from './webauthn/registration.ts';
export {
  type AssertionResponse,
  readAssertion,
  readRegistration,
  type RegistrationResponse,
} from './webauthn/responses.ts';
