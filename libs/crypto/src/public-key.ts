import { PkiError } from '@rootline/errors';
import { importKey } from '#backend';
import { ALGORITHMS, type PlainAlgorithm } from './algorithms.ts';
import type { BackendKey } from './backend/backend.ts';
import { readRsaPublicKey, writeSpki } from './key-encoding.ts';
import type { PublicKey, VerifyOptions } from './keys.ts';

/** `key` is the content of the SPKI's BIT STRING. */
export function plainPublicKey(algorithm: PlainAlgorithm, key: Uint8Array): PublicKey {
  assertShape(algorithm, key);
  const imported = importChecked(algorithm, key);
  const isCompressed = ALGORITHMS[algorithm].family === 'ecdsa' && key[0] !== 0x04;
  const canonical = isCompressed ? imported.uncompressed() : key;
  const modulusLength = algorithm === 'rsa' ? readRsaPublicKey(key).modulus.length : undefined;
  const canVerify = (signature: Uint8Array, options: VerifyOptions): boolean =>
    // RFC 8017 §8.1.2, step 1. For PSS, OpenSSL would take a signature without its leading zeros.
    hasOptions(algorithm, options) && signature.length === (modulusLength ?? signature.length);
  return {
    algorithm,
    spki: writeSpki(algorithm, canonical),
    verify: (message, signature, options = {}) =>
      canVerify(signature, options) && imported.verify(message, signature, options),
    verifyInPool: async (message, signature, options = {}) =>
      canVerify(signature, options) &&
      (imported.verifyInPool?.(message, signature, options) ?? imported.verify(message, signature, options)),
  };
}

function assertShape(algorithm: PlainAlgorithm, key: Uint8Array): void {
  const entry = ALGORITHMS[algorithm];
  if (entry.family === 'rsa') {
    // OpenSSL would take BER and negative numbers, giving one key many encodings.
    readRsaPublicKey(key);
  } else if (entry.family === 'ecdsa') {
    // RFC 5480 §2.2. OpenSSL would also import the hybrid form and the point at infinity.
    const coordinates = key[0] === 0x04 ? 2 : 1;
    if (![0x02, 0x03, 0x04].includes(key[0] ?? 0) || key.length !== 1 + coordinates * entry.fieldLength) {
      throw new PkiError('KEY_MALFORMED', `the public key is not a ${entry.curve} point`);
    }
  } else if (key.length !== entry.keyLength) {
    throw new PkiError(
      'KEY_MALFORMED',
      `an ${algorithm} public key has ${entry.keyLength} bytes, not ${key.length}`,
    );
  }
}

function importChecked(algorithm: PlainAlgorithm, key: Uint8Array): BackendKey {
  try {
    return importKey(algorithm, key);
  } catch (cause) {
    throw new PkiError('KEY_MALFORMED', `the public key is not a valid ${algorithm} key`, { cause });
  }
}

function hasOptions(algorithm: PlainAlgorithm, options: VerifyOptions): boolean {
  const { family } = ALGORITHMS[algorithm];
  return (
    (!options.context?.length || family === 'ml-dsa') &&
    (options.hash === undefined || family === 'ecdsa' || family === 'rsa') &&
    // To OpenSSL a negative length is an instruction, such as to accept any salt.
    (options.pssSaltLength === undefined || (family === 'rsa' && options.pssSaltLength >= 0)) &&
    (options.ecdsaEncoding === undefined || family === 'ecdsa')
  );
}
