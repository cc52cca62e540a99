import type { Signer } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { canonicalSignature } from '@rootline/hybrid';

/**
 * What is stored is never signed again, so a bad signature must not get that far. And anyone can
 * turn ECDSA's (r, s) into (r, n − s): issuing only the lower lets the log tell ours from such a copy.
 */
export function checkedSigner(signer: Signer): Signer {
  const { publicKey } = signer;
  return {
    publicKey,
    async sign(message) {
      const signature = await signer.sign(message);
      if (!(await (publicKey.verifyInPool?.(message, signature) ?? publicKey.verify(message, signature)))) {
        throw new PkiError('UNAVAILABLE', 'the signing service returned a bad signature');
      }
      return canonicalSignature(publicKey.algorithm, signature);
    },
  };
}
