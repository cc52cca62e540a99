// WebCrypto answers only later, and our verifiers are synchronous. Nothing here signs.
import { ed25519 } from '@noble/curves/ed25519.js';
import { p256, p384, p521 } from '@noble/curves/nist.js';
import { sha1 } from '@noble/hashes/legacy.js';
import { sha256, sha384, sha512 } from '@noble/hashes/sha2.js';
import { ml_dsa44, ml_dsa65, ml_dsa87 } from '@noble/post-quantum/ml-dsa.js';
import { PkiError } from '@rootline/errors';
import { ALGORITHMS, type Hash, type PlainAlgorithm } from '../algorithms.ts';
import type { VerifyOptions } from '../keys.ts';
import type { BackendKey } from './backend.ts';

const HASHES = { sha1, sha256, sha384, sha512 };
const CURVES = { 'P-256': p256, 'P-384': p384, 'P-521': p521 };
const ML_DSA = { 'ML-DSA-44': ml_dsa44, 'ML-DSA-65': ml_dsa65, 'ML-DSA-87': ml_dsa87 };

export function digest(algorithm: Hash, bytes: Uint8Array): Uint8Array {
  return HASHES[algorithm](bytes);
}

/** Throws for a point that is not on its curve. */
export function importKey(algorithm: PlainAlgorithm, given: Uint8Array): BackendKey {
  const entry = ALGORITHMS[algorithm];
  const key =
    entry.family === 'ecdsa' ? CURVES[entry.curve].Point.fromBytes(given).toBytes(false) : given.slice();
  return {
    uncompressed: () => key,
    verify(message, signature, options: VerifyOptions = {}) {
      // `false` would call a sound signature forged.
      if (entry.family === 'rsa')
        throw new PkiError('VERIFIER_UNAVAILABLE', 'RSA signatures cannot be verified in a browser');
      try {
        if (entry.family === 'ed25519') return verifyEd25519(key, message, signature);
        if (entry.family === 'ml-dsa')
          return ML_DSA[entry.jws].verify(signature, message, key, { context: options.context });
        return CURVES[entry.curve].verify(signature, HASHES[options.hash ?? entry.hash](message), key, {
          prehash: false,
          // FIPS 186-5 allows either s, and OpenSSL makes both.
          lowS: false,
          format: options.ecdsaEncoding === 'ieee-p1363' ? 'compact' : 'der',
        });
      } catch {
        // A signature of the wrong length, and an overlong context, are reported as errors.
        return false;
      }
    },
  };
}

/**
 * RFC 8032 §5.1.7 allows two equations: noble checks the one with the cofactor, OpenSSL the other. They agree on
 * points of the prime-order group, which are all that a signer makes, so no others are taken.
 */
function verifyEd25519(key: Uint8Array, message: Uint8Array, signature: Uint8Array): boolean {
  return (
    ed25519.verify(signature, message, key, { zip215: false }) &&
    [key, signature.subarray(0, 32)].every((point) => ed25519.Point.fromBytes(point).isTorsionFree())
  );
}
