import { ALGORITHMS, digest, type PrivateKey, type PublicKey, readSpki } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { canonicalSignature } from '@rootline/hybrid';
import type { Logger } from '@rootline/platform';

/** Resolves with what should be a signature, DER for ECDSA. `input` is a digest for ECDSA, else the message. */
export type SignOutside = (input: Uint8Array, context: Uint8Array) => Promise<Uint8Array>;

const DIGEST_LENGTHS = [32, 48, 64];
const NO_CONTEXT = new Uint8Array();

export function refuseExport(): never {
  throw new PkiError('KEY_NOT_EXPORTABLE', 'only a key in the encrypted store can be exported');
}

/** A key whose keeper is not believed: each signature is verified, and ECDSA's is given its low s. */
export function outsideKey(
  place: string,
  publicKey: PublicKey,
  signOutside: SignOutside,
  logger: Logger,
): PrivateKey {
  const { algorithm } = publicKey;
  const entry = ALGORITHMS[algorithm];

  async function checked(
    signing: Promise<Uint8Array>,
    verifies: (signature: Uint8Array) => boolean,
  ): Promise<Uint8Array> {
    try {
      const signature = await signing;
      if (verifies(signature)) return canonicalSignature(algorithm, signature);
      throw new PkiError(
        'CUSTODY_ANSWER_INVALID',
        `${place} returned a signature that its public key does not verify`,
      );
    } catch (error) {
      logger.warn({ err: error, place }, 'a key outside the store did not sign');
      throw error;
    }
  }

  async function signDigest(curve: 'P-256' | 'P-384' | 'P-521', hash: Uint8Array): Promise<Uint8Array> {
    if (!DIGEST_LENGTHS.includes(hash.length))
      throw new PkiError('REQUEST_INVALID', 'a digest has 32, 48 or 64 bytes');
    // node:crypto always hashes what it verifies.
    const { p256, p384, p521 } = await import('@noble/curves/nist.js');
    const ecdsa = { 'P-256': p256, 'P-384': p384, 'P-521': p521 }[curve];
    const options = { prehash: false, format: 'der', lowS: false } as const;
    return checked(signOutside(hash, NO_CONTEXT), (signature) =>
      ecdsa.verify(signature, hash, readSpki(publicKey.spki).key, options),
    );
  }

  return {
    publicKey,
    async sign(message, { context = NO_CONTEXT } = {}) {
      const maxLength = entry.family === 'ml-dsa' ? 255 : 0;
      if (context.length > maxLength)
        throw new PkiError(
          'SIGNATURE_CONTEXT_INVALID',
          `${algorithm} takes a context of at most ${maxLength} bytes`,
        );
      const input = entry.family === 'ecdsa' ? digest(entry.hash, message) : message;
      return checked(signOutside(input, context), (signature) =>
        publicKey.verify(message, signature, { context }),
      );
    },
    ...(entry.family === 'ecdsa' && { signDigest: (hash: Uint8Array) => signDigest(entry.curve, hash) }),
    exportPkcs8: refuseExport,
  };
}
