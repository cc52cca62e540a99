export { type Attachment, type Bundle, BUNDLE_TYPE, bundleToJson, parseBundle, toBundle } from './bundle.ts';
export { coseSign1, parseCoseSign1 } from './cose.ts';
export { statementMessage } from './dsse.ts';
export { compactJws, parseCompactJws } from './jws.ts';
export { SIGNER_NAME, type SignerId, signerUri } from './signer.ts';
export {
  DIGEST_ALGORITHMS,
  type Digests,
  encodeStatement,
  parseStatement,
  primaryDigest,
  type Subject,
} from './statement.ts';
export { type ParsedToken, publicJwk, TOKEN_ALGORITHMS, type Unsigned } from './token.ts';
export {
  type BundleQuery,
  isExcused,
  type VerifiedBundle,
  verifyBundle,
  wantedDigests,
} from './verify-bundle.ts';
