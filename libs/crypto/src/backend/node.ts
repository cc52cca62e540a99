import {
  constants,
  createPublicKey,
  hash,
  verify,
  type KeyObject,
  type VerifyKeyObjectInput,
} from 'node:crypto';
import { ALGORITHMS, defaultHashOf, type Hash, type PlainAlgorithm } from '../algorithms.ts';
import type { VerifyOptions } from '../keys.ts';
import type { BackendKey } from './backend.ts';

export function digest(algorithm: Hash, bytes: Uint8Array): Uint8Array {
  // Through a string, since allocating a Buffer costs twice as much as hashing a node of a tree.
  const text = hash(algorithm, bytes, 'binary');
  const result = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) result[at] = text.charCodeAt(at);
  return result;
}

/** Throws for a point that is not on its curve. */
export function importKey(algorithm: PlainAlgorithm, key: Uint8Array): BackendKey {
  const keyObject = toKeyObject(algorithm, key);
  const hashOf = (options: VerifyOptions): string | null => options.hash ?? defaultHashOf(algorithm);
  return {
    uncompressed: () => keyObject.export({ format: 'raw-public', type: 'uncompressed' }),
    verify(message, signature, options = {}) {
      try {
        return verify(hashOf(options), message, verifyInput(keyObject, options), signature);
      } catch {
        // OpenSSL reports some malformed signatures, and an overlong context, as errors.
        return false;
      }
    },
    verifyInPool: (message, signature, options = {}) =>
      new Promise<boolean>((resolve) =>
        verify(hashOf(options), message, verifyInput(keyObject, options), signature, (error, isValid) =>
          resolve(!error && isValid),
        ),
      ).catch(() => false),
  };
}

/** The raw forms cost least, and OpenSSL still checks that a point is on its curve. */
function toKeyObject(algorithm: PlainAlgorithm, key: Uint8Array): KeyObject {
  const format = 'raw-public';
  if (algorithm === 'rsa') return createPublicKey({ key, format: 'der', type: 'pkcs1' });
  if (algorithm === 'ecdsa-p256' || algorithm === 'ecdsa-p384' || algorithm === 'ecdsa-p521')
    return createPublicKey({ key, format, asymmetricKeyType: 'ec', namedCurve: ALGORITHMS[algorithm].curve });
  return createPublicKey({ key, format, asymmetricKeyType: algorithm });
}

function verifyInput(
  key: KeyObject,
  { context, pssSaltLength, ecdsaEncoding }: VerifyOptions,
): VerifyKeyObjectInput {
  if (context?.length) return { key, context };
  if (pssSaltLength !== undefined)
    return { key, padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: pssSaltLength };
  return { key, dsaEncoding: ecdsaEncoding };
}
