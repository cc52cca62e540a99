// Every name here is public, and listed in docs/library.md: add with care, and never rename.
export { type ErrorCode, type ErrorKind, PkiError } from '@rootline/errors';

export type { KeyAlgorithm, PublicKey } from '@rootline/crypto';
export { readPublicKey } from './public-key.ts';
export {
  type Certificate,
  type CertificateSummary,
  type Crl,
  describeCertificate,
  PathError,
  type PathQuery,
  readCertificates,
  readCrls,
  type VerifiedPath,
  verifyPath,
} from '@rootline/x509';

export {
  type Inclusion,
  parseProofFile,
  parseTrust,
  type ProofFile,
  type Trust,
  verifyCertificateProof,
  verifyEventProof,
  type WitnessPolicy,
  witnessPolicy,
} from '@rootline/tlog';

export {
  type Bundle,
  type BundleQuery,
  parseBundle,
  parseCompactJws,
  parseCoseSign1,
  type ParsedToken,
  type VerifiedBundle,
  verifyBundle,
  wantedDigests,
} from '@rootline/signatures';

export {
  assertLeafSignature,
  type DiceChain,
  type DicePolicy,
  type DiceQuery,
  readDiceChain,
  readDiceRoot,
  type VerifiedDiceChain,
  verifyDiceChain,
} from '@rootline/dice';

export {
  type Attestation,
  type Challenge as AttestationChallenge,
  type Expectation as RegistrationExpectation,
  readAndroidRevocations,
  readAttestationFile,
  readRegistration,
  type Registration,
  type Trust as AttestationTrust,
  verifyDeviceAttestation,
  verifyRegistration,
} from '@rootline/attestation';
