import { createPrivateKey, createPublicKey, sign } from 'node:crypto';
import { PkiError } from '@rootline/errors';
import { ALGORITHMS, defaultHashOf, type PlainAlgorithm } from './algorithms.ts';
import { writeSpki } from './key-encoding.ts';
import type { PrivateKey } from './keys.ts';
import { plainPublicKey } from './public-key.ts';

export type TransientKey = Pick<PrivateKey, 'publicKey' | 'sign'>;

/**
 * For a key that is derived, used once and dropped. `secret` is an ECDSA scalar, or an Ed25519 or ML-DSA seed, and
 * may be wiped at once. It signs on the event loop, since a trip to the thread pool costs as much as a signature.
 */
export function transientKey(algorithm: Exclude<PlainAlgorithm, 'rsa'>, secret: Uint8Array): TransientKey {
  const entry = ALGORITHMS[algorithm];
  const key = createPrivateKey(
    entry.family === 'ecdsa'
      ? { key: secret, format: 'raw-private', asymmetricKeyType: 'ec', namedCurve: entry.curve }
      : {
          key: secret,
          format: entry.family === 'ml-dsa' ? 'raw-seed' : 'raw-private',
          asymmetricKeyType: algorithm as 'ed25519',
        },
  );
  const raw = createPublicKey(key).export({ format: 'raw-public' });
  return {
    publicKey: {
      algorithm,
      spki: writeSpki(algorithm, raw),
      verify: (...given) => plainPublicKey(algorithm, raw).verify(...given),
    },
    sign: (message, { context } = {}) =>
      Promise.try(() => {
        if (context?.length && entry.family !== 'ml-dsa')
          throw new PkiError('SIGNATURE_CONTEXT_INVALID', `${algorithm} takes no context`);
        return new Uint8Array(
          sign(defaultHashOf(algorithm), message, context?.length ? { key, context } : key),
        );
      }),
  };
}
