// What JWS and COSE_Sign1 share: their algorithms, and keys as JWKs.
import { toBase64Url, utf8 } from '@rootline/codec';
import {
  COSE_NUMBERS,
  exportJwk,
  isComposite,
  type KeyAlgorithm,
  type PublicKey,
  readSpki,
  sha256,
  verifyFixedWidth,
} from '@rootline/crypto';
import { PkiError } from '@rootline/errors';

/** RFC 7518, RFC 8037 and RFC 9964. The composite ones are from a draft. */
export const TOKEN_ALGORITHMS = {
  'mldsa65-ecdsa-p256': { jose: 'ML-DSA-65-ES256' },
  'mldsa44-ecdsa-p256': { jose: 'ML-DSA-44-ES256' },
  'mldsa87-ecdsa-p384': { jose: 'ML-DSA-87-ES384' },
  'ml-dsa-44': { jose: 'ML-DSA-44' },
  'ml-dsa-65': { jose: 'ML-DSA-65' },
  'ml-dsa-87': { jose: 'ML-DSA-87' },
  'ecdsa-p256': { jose: 'ES256' },
  'ecdsa-p384': { jose: 'ES384' },
  'ecdsa-p521': { jose: 'ES512' },
  ed25519: { jose: 'EdDSA' },
} as const satisfies Partial<Record<KeyAlgorithm, { jose: string }>>;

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
  const names = (TOKEN_ALGORITHMS as Partial<Record<string, { jose: string }>>)[algorithm];
  const cose = COSE_NUMBERS[algorithm];
  if (!names || cose === undefined)
    throw new PkiError('KEY_ALGORITHM_UNSUPPORTED', `tokens are not signed with ${algorithm} keys`);
  return { ...names, cose };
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
