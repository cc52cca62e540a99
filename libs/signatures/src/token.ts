// What JWS and COSE_Sign1 share: their algorithms, and keys as JWKs.
import { toBase64Url, utf8 } from '@rootline/codec';
import {
  exportJwk,
  isComposite,
  type KeyAlgorithm,
  type PublicKey,
  readSpki,
  sha256,
  verifyFixedWidth,
} from '@rootline/crypto';
import { PkiError } from '@rootline/errors';

/** RFC 7518, RFC 8037, RFC 9053 and RFC 9964. The composite ones are from a draft, and their numbers are not assigned. */
export const TOKEN_ALGORITHMS = {
  'mldsa65-ecdsa-p256': { jose: 'ML-DSA-65-ES256', cose: -55 },
  'mldsa44-ecdsa-p256': { jose: 'ML-DSA-44-ES256', cose: -54 },
  'mldsa87-ecdsa-p384': { jose: 'ML-DSA-87-ES384', cose: -56 },
  'ml-dsa-44': { jose: 'ML-DSA-44', cose: -48 },
  'ml-dsa-65': { jose: 'ML-DSA-65', cose: -49 },
  'ml-dsa-87': { jose: 'ML-DSA-87', cose: -50 },
  'ecdsa-p256': { jose: 'ES256', cose: -7 },
  'ecdsa-p384': { jose: 'ES384', cose: -35 },
  'ecdsa-p521': { jose: 'ES512', cose: -36 },
  ed25519: { jose: 'EdDSA', cose: -8 },
} as const satisfies Partial<Record<KeyAlgorithm, { jose: string; cose: number }>>;

/** Apart from the signing, so that a stored signature can be put into its token again. */
export interface Unsigned<Token> {
  readonly message: Uint8Array;
  /** Takes the key's own form of signature. */
  finish(signature: Uint8Array): Token;
}

export interface ParsedToken {
  /** Unverified. */
  readonly keyId: string | undefined;
  /** Returns the payload. The key alone decides how to verify; the header's algorithm only has to agree. */
  verify(key: PublicKey): Uint8Array;
}

export function namesOf({ algorithm }: PublicKey): { jose: string; cose: number } {
  const names = (TOKEN_ALGORITHMS as Partial<Record<string, { jose: string; cose: number }>>)[algorithm];
  if (!names) throw new PkiError('KEY_ALGORITHM_UNSUPPORTED', `tokens are not signed with ${algorithm} keys`);
  return names;
}

/** Its `kid` is the RFC 7638 thumbprint. */
export function publicJwk(key: PublicKey): Record<string, string> & { kid: string } {
  const alg = namesOf(key).jose;
  const members = isComposite(key.algorithm)
    ? { alg, kty: 'AKP', pub: toBase64Url(readSpki(key.spki).key) }
    : exportJwk(key).jwk;
  return { ...members, alg, use: 'sig', kid: toBase64Url(sha256(utf8(JSON.stringify(members)))) };
}

export function assertTokenSignature(
  key: PublicKey,
  fitsAlgorithm: boolean,
  message: Uint8Array,
  signature: Uint8Array,
): void {
  if (!fitsAlgorithm)
    throw new PkiError('SIGNATURE_INVALID', `the token's algorithm is not that of the ${key.algorithm} key`);
  if (!verifyFixedWidth(key, message, signature))
    throw new PkiError('SIGNATURE_INVALID', "the token's signature does not verify");
}
