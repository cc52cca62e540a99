import { createPrivateKey, createPublicKey, generateKeyPair, sign, type KeyObject } from 'node:crypto';
import { utf8 } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import { ALGORITHMS, defaultHashOf, type PlainAlgorithm } from './algorithms.ts';
import { readSpki, writePkcs8 } from './key-encoding.ts';
import type { PrivateKey } from './keys.ts';
import { plainPublicKey } from './public-key.ts';

const RSA_MODULUS_BITS = 3072;
const PAIRWISE_TEST_MESSAGE = utf8('Rootline pairwise consistency test');

export async function generatePlainKey(algorithm: PlainAlgorithm): Promise<PrivateKey> {
  const entry = ALGORITHMS[algorithm];
  const keyObject = await new Promise<KeyObject>((resolve, reject) => {
    const done = (error: Error | null, _: KeyObject, privateKey: KeyObject): void =>
      error ? reject(error) : resolve(privateKey);
    if (entry.family === 'ecdsa') generateKeyPair('ec', { namedCurve: entry.curve }, done);
    else if (entry.family === 'rsa') generateKeyPair('rsa', { modulusLength: RSA_MODULUS_BITS }, done);
    // The remaining names are Node's own, and take no options.
    else generateKeyPair(algorithm as 'ed25519', {}, done);
  });
  return wrap(algorithm, keyObject);
}

/** `secret` is the content of PKCS#8's privateKey OCTET STRING. */
export function plainPrivateKey(algorithm: PlainAlgorithm, secret: Uint8Array): PrivateKey {
  const pkcs8 = writePkcs8(algorithm, secret);
  let cause: unknown;
  try {
    const keyObject = createPrivateKey({ key: pkcs8, format: 'der', type: 'pkcs8' });
    const key = wrap(algorithm, keyObject);
    // OpenSSL believes the public half that an EC or RSA private key carries.
    const signature = sign(defaultHashOf(algorithm), PAIRWISE_TEST_MESSAGE, keyObject);
    if (key.publicKey.verify(PAIRWISE_TEST_MESSAGE, signature)) return key;
  } catch (error) {
    cause = error;
  } finally {
    pkcs8.fill(0);
  }
  throw new PkiError('KEY_MALFORMED', `the ${algorithm} private key is damaged or inconsistent`, { cause });
}

/** node:crypto always hashes what it signs. This runs on the event loop, and is loaded only if it is needed. */
async function signDigest(
  curve: 'P-256' | 'P-384' | 'P-521',
  key: KeyObject,
  digest: Uint8Array,
): Promise<Uint8Array> {
  const { p256, p384, p521 } = await import('@noble/curves/nist.js');
  const scalar = key.export({ format: 'raw-private' });
  try {
    // With fresh entropy in the nonce, so that a fault in one of two equal runs cannot reveal the key.
    const options = { prehash: false, format: 'der', extraEntropy: true } as const;
    return { 'P-256': p256, 'P-384': p384, 'P-521': p521 }[curve].sign(digest, scalar, options);
  } finally {
    scalar.fill(0);
  }
}

function wrap(algorithm: PlainAlgorithm, key: KeyObject): PrivateKey {
  const spki = readSpki(createPublicKey(key).export({ format: 'der', type: 'spki' }));
  const entry = ALGORITHMS[algorithm];
  const maxContextLength = entry.family === 'ml-dsa' ? 255 : 0;
  return {
    publicKey: plainPublicKey(algorithm, spki.key),
    sign: (message, { context = new Uint8Array() } = {}) =>
      new Promise((resolve, reject) => {
        if (context.length > maxContextLength) {
          throw new PkiError(
            'SIGNATURE_CONTEXT_INVALID',
            `${algorithm} takes a context of at most ${maxContextLength} bytes`,
          );
        }
        sign(
          defaultHashOf(algorithm),
          message,
          context.length > 0 ? { key, context } : key,
          (error, signature) => (error ? reject(error) : resolve(new Uint8Array(signature))),
        );
      }),
    ...(entry.family === 'ecdsa' && {
      signDigest: (digest: Uint8Array) => signDigest(entry.curve, key, digest),
    }),
    exportPkcs8() {
      const exported = key.export({ format: 'der', type: 'pkcs8' });
      const pkcs8 = new Uint8Array(exported);
      exported.fill(0);
      return pkcs8;
    },
  };
}
