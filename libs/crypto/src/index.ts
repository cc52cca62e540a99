export { ALGORITHMS, isComposite, isKeyAlgorithm, isPostQuantum, KEY_ALGORITHMS } from './algorithms.ts';
export type { CompositeAlgorithm, Hash, KeyAlgorithm, PlainAlgorithm } from './algorithms.ts';
export {
  COSE_CURVES,
  COSE_KEY_LABELS,
  COSE_KEY_TYPES,
  COSE_NUMBERS,
  fitsCoseAlgorithm,
  readCoseSpki,
} from './cose.ts';
export { digest, sha256 } from './hashes.ts';
export { exportJwk, importJwk, type ImportedJwk } from './jwk.ts';
export {
  fromFixedWidth,
  JWS_ALGORITHMS,
  jwsAlgorithmOf,
  signJws,
  toFixedWidth,
  verifyFixedWidth,
  verifyJwsSignature,
} from './jws.ts';
export { readPkcs8, readRsaPublicKey, readSpki, writePkcs8, writeSpki } from './key-encoding.ts';
export { assertStrongKey, keyBits } from './key-strength.ts';
export type { PrivateKey, PublicKey, Signer, SignOptions, VerifyOptions } from './keys.ts';
export { generatePlainKey, plainPrivateKey } from './private-key.ts';
export { plainPublicKey } from './public-key.ts';
export { deriveKey, seal, unseal } from './seal.ts';
export {
  readSignatureAlgorithm,
  signatureAlgorithmName,
  writeSignatureAlgorithm,
} from './signature-algorithms.ts';
export type { SignatureAlgorithm } from './signature-algorithms.ts';
export { type TransientKey, transientKey } from './transient-key.ts';
