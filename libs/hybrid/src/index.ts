export {
  addAltSignature,
  ALT_EXTENSIONS,
  altSignatureAlgorithmOf,
  assertAltSignature,
  preTbs,
} from './alt-signature.ts';
export { generateKey, importPrivateKey, importPublicKey } from './keys.ts';
export { canonicalSignature } from './canonical-signature.ts';
export { compositeHalves, compositeSigner } from './composite.ts';
export { encryptPrivateKey } from './encrypted-key.ts';
export { keyFingerprints } from './fingerprints.ts';
export { readPrivateKeys } from './key-file.ts';
