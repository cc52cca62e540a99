// COSE algorithms as attestation uses them: unlike in COSE itself, an ECDSA signature is DER.
import {
  ALGORITHMS,
  assertStrongKey,
  fitsCoseAlgorithm,
  type Hash,
  type KeyAlgorithm,
  type PublicKey,
} from '@rootline/crypto';
import type { PkiError } from '@rootline/errors';
import { refusal } from './refusals.ts';

export interface Scheme {
  readonly family: string;
  readonly hash?: Hash | 'sha1' | undefined;
  readonly pssSaltLength?: number | undefined;
}

/** The keys that COSE has a number of their own for, in the order that we prefer them. */
export const NUMBERED_KEYS: readonly KeyAlgorithm[] = [
  'ml-dsa-65',
  'ml-dsa-87',
  'ml-dsa-44',
  'ecdsa-p256',
  'ed25519',
  'ecdsa-p384',
  'ecdsa-p521',
];

/** RFC 8230 and RFC 8812. */
export const RSA_SCHEMES = new Map<number, Scheme>([
  [-257, { family: 'rsa', hash: 'sha256' }],
  [-258, { family: 'rsa', hash: 'sha384' }],
  [-259, { family: 'rsa', hash: 'sha512' }],
  [-37, { family: 'rsa', hash: 'sha256', pssSaltLength: 32 }],
  [-38, { family: 'rsa', hash: 'sha384', pssSaltLength: 48 }],
  [-39, { family: 'rsa', hash: 'sha512', pssSaltLength: 64 }],
]);

export const badSignature = (signer: string): PkiError =>
  refusal('SIGNATURE_INVALID', `the signature is not that of ${signer}, or is over something else`);

/** The sender's `alg` may choose the hash, but never another kind of key. */
export function schemeOf(alg: number, { algorithm }: PublicKey): Scheme {
  const named = NUMBERED_KEYS.find((name) => fitsCoseAlgorithm(name, alg));
  const entry = named && ALGORITHMS[named];
  const scheme = entry
    ? { family: entry.family, hash: 'hash' in entry ? entry.hash : undefined }
    : RSA_SCHEMES.get(alg);
  if (scheme?.family !== ALGORITHMS[algorithm].family || (!scheme.hash && named !== algorithm))
    throw refusal(
      'ALGORITHM_UNSUPPORTED',
      `the COSE algorithm ${alg} is not accepted for a key of type ${algorithm}`,
    );
  return scheme;
}

/** Without `alg`, in the key's default scheme. */
export function assertSigned(
  key: PublicKey,
  alg: number | undefined,
  message: Uint8Array,
  signature: Uint8Array,
): void {
  assertStrongKey(key);
  if (!key.verify(message, signature, alg === undefined ? {} : schemeOf(alg, key)))
    throw badSignature("the attestation certificate's key");
}
