import { concatBytes, itemsOf, readDer, readUnsigned, writeSequence, writeUnsigned } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import { ALGORITHMS, PLAIN_ALGORITHMS } from './algorithms.ts';
import type { PublicKey, Signer } from './keys.ts';

export const JWS_ALGORITHMS: readonly string[] = PLAIN_ALGORITHMS.map((name) => ALGORITHMS[name].jws);

export function jwsAlgorithmOf({ algorithm }: PublicKey): string {
  const entry = ALGORITHMS[algorithm];
  if (entry.family !== 'composite') return entry.jws;
  throw new PkiError('JWS_ALGORITHM_UNSUPPORTED', `JWS has no algorithm for a key of type ${algorithm}`);
}

/** The signature under `jwsAlgorithmOf` the signer's key. */
export async function signJws(signer: Signer, signingInput: Uint8Array): Promise<Uint8Array> {
  return toFixedWidth(signer.publicKey, await signer.sign(signingInput));
}

/** A signature as JOSE and COSE carry it. */
export function toFixedWidth({ algorithm }: PublicKey, signature: Uint8Array): Uint8Array {
  const entry = ALGORITHMS[algorithm];
  if (entry.family !== 'ecdsa') return signature;
  // RFC 7518 §3.4: r and s each take the full width of the field.
  const numbers = itemsOf(readDer(signature)).map((number) => readUnsigned(number));
  return concatBytes(...numbers.flatMap((one) => [new Uint8Array(entry.fieldLength - one.length), one]));
}

/** The reverse of `toFixedWidth`. */
export function fromFixedWidth({ algorithm }: PublicKey, signature: Uint8Array): Uint8Array {
  if (ALGORITHMS[algorithm].family !== 'ecdsa') return signature;
  const half = signature.length / 2;
  return writeSequence(writeUnsigned(signature.subarray(0, half)), writeUnsigned(signature.subarray(half)));
}

/** For the signatures of JOSE and COSE, where ECDSA's is r and then s. */
export function verifyFixedWidth(key: PublicKey, message: Uint8Array, signature: Uint8Array): boolean {
  return key.verify(
    message,
    signature,
    ALGORITHMS[key.algorithm].family === 'ecdsa' ? { ecdsaEncoding: 'ieee-p1363' } : {},
  );
}

/** The key alone decides how to verify. `alg` comes from the sender, and only has to agree. */
export function verifyJwsSignature(
  alg: string,
  publicKey: PublicKey,
  signingInput: Uint8Array,
  signature: Uint8Array,
): boolean {
  if (!JWS_ALGORITHMS.includes(alg)) {
    throw new PkiError(
      'JWS_ALGORITHM_UNSUPPORTED',
      `the JWS algorithm must be one of ${JWS_ALGORITHMS.join(', ')}`,
    );
  }
  const entry = ALGORITHMS[publicKey.algorithm];
  if (entry.family === 'composite' || entry.jws !== alg) {
    throw new PkiError('JWS_ALGORITHM_MISMATCH', `${alg} does not fit a key of type ${publicKey.algorithm}`);
  }
  // RFC 7518 §3.4: r ‖ s, not DER.
  return verifyFixedWidth(publicKey, signingInput, signature);
}
