import { fromBase64 } from '@rootline/codec';
import type { Parsed } from '@rootline/contracts/api';
import { PkiError } from '@rootline/errors';
import type { KeyVersion } from '../accounts/team-keys.ts';
import type { Task } from './signing.ts';

const DIGEST_BYTES = { 'SHA-256': 32, 'SHA-384': 48, 'SHA-512': 64 };

const invalid = (detail: string): PkiError => new PkiError('REQUEST_INVALID', detail);

/** nanoca's protocol for ECDSA, which is given a digest, and our extension for the keys that need the message. */
export function oracleTask({ publicKey, privateKey }: KeyVersion, request: Parsed<'signAsOracle'>): Task {
  const signDigest = privateKey.signDigest?.bind(privateKey);
  if (signDigest) {
    if (request.digest === undefined || !request.hash)
      throw invalid(`an ${publicKey.algorithm} key takes digest and hash`);
    const digest = fromBase64(request.digest);
    if (digest.length !== DIGEST_BYTES[request.hash])
      throw invalid(`a ${request.hash} digest has ${DIGEST_BYTES[request.hash]} bytes, not ${digest.length}`);
    return { message: digest, sign: () => signDigest(digest) };
  }
  if (request.message === undefined || request.algorithm?.toLowerCase() !== publicKey.algorithm)
    throw invalid(`this key takes a message, and its algorithm is ${publicKey.algorithm}`);
  const [message, context] = [fromBase64(request.message), fromBase64(request.context ?? '')];
  return { message, sign: () => privateKey.sign(message, { context }) };
}
