import { concatBytes, fromBase64Url, utf8 } from '@rootline/codec';
import { ALGORITHMS, JWS_ALGORITHMS, type PublicKey, verifyJwsSignature } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';

export type JsonObject = Record<string, unknown>;

/** Nothing in it is authenticated before `assertSignedBy` has returned. */
export interface Jws {
  readonly alg: string;
  readonly url: string;
  readonly nonce: string | undefined;
  readonly signer: { readonly kid: string } | { readonly jwk: JsonObject };
  /** Empty for a POST-as-GET. */
  readonly payload: Uint8Array;
  readonly signingInput: Uint8Array;
  readonly signature: Uint8Array;
}

const MAX_DROPPED_ZEROS = 2;

const strictUtf8 = new TextDecoder('utf-8', { fatal: true });

const malformed = (detail: string): PkiError => new PkiError('JWS_MALFORMED', detail);

function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function parseJsonObject(bytes: Uint8Array, what: string): JsonObject {
  let value: unknown;
  try {
    value = JSON.parse(strictUtf8.decode(bytes));
  } catch {
    throw malformed(`${what} is not JSON in UTF-8`);
  }
  if (!isObject(value)) throw malformed(`${what} is not a JSON object`);
  return value;
}

function member(jws: JsonObject, name: string): { text: string; bytes: Uint8Array } {
  const text = jws[name];
  if (typeof text !== 'string')
    throw malformed(`the JWS lacks "${name}"; send the flattened JSON serialization`);
  try {
    return { text, bytes: fromBase64Url(text) };
  } catch {
    throw malformed(`"${name}" is not base64url without padding`);
  }
}

/** The subset of JWS that RFC 8555 §6.2 allows. */
export function parseJws(body: Uint8Array): Jws {
  return readJws(parseJsonObject(body, 'the request body'), JWS_ALGORITHMS);
}

/** A JWS within the payload of a request to `url` (RFC 8555 §7.3.4, §7.3.5). `what` names it in a refusal. */
export function readInnerJws(value: JsonObject, url: string, what: string, algorithms = JWS_ALGORITHMS): Jws {
  try {
    const jws = readJws(value, algorithms);
    if (jws.nonce !== undefined) throw malformed('it must not have a "nonce"');
    if (jws.url !== url) throw malformed(`its "url" must be that of the request, ${url}`);
    return jws;
  } catch (error) {
    if (!(error instanceof PkiError)) throw error;
    // badSignatureAlgorithm lists those of accounts, which would mislead about a MAC.
    throw new PkiError(
      algorithms === JWS_ALGORITHMS ? error.code : 'JWS_MALFORMED',
      `${what}: ${error.message}`,
    );
  }
}

function readJws(jws: JsonObject, algorithms: readonly string[]): Jws {
  if ('signatures' in jws) throw malformed('the JWS must have one signature, in the flattened serialization');
  if ('header' in jws) throw malformed('the JWS must not have an unprotected header');
  const header = member(jws, 'protected');
  const payload = member(jws, 'payload');
  const signature = member(jws, 'signature');

  const { alg, url, nonce, kid, jwk, crit, b64 } = parseJsonObject(header.bytes, 'the protected header');
  if (crit !== undefined || b64 !== undefined)
    throw malformed('no JWS extension ("crit", "b64") is supported');
  if (typeof alg !== 'string') throw malformed('the protected header lacks "alg"');
  if (!algorithms.includes(alg)) {
    throw new PkiError('JWS_ALGORITHM_UNSUPPORTED', `"alg" must be one of ${algorithms.join(', ')}`);
  }
  if (typeof url !== 'string') throw malformed('the protected header lacks "url"');
  // RFC 8555 §6.5.2: a nonce that is not base64url is malformed, while a missing one is badNonce.
  if (nonce !== undefined && (typeof nonce !== 'string' || !/^[\w-]*$/.test(nonce))) {
    throw malformed('"nonce" is not base64url');
  }

  return {
    alg,
    url,
    nonce,
    signer: signerOf(kid, jwk),
    payload: payload.bytes,
    signingInput: utf8(`${header.text}.${payload.text}`),
    signature: signature.bytes,
  };
}

function signerOf(kid: unknown, jwk: unknown): Jws['signer'] {
  if (typeof kid === 'string' && jwk === undefined) return { kid };
  if (isObject(jwk) && kid === undefined) return { jwk };
  throw malformed('the protected header must have either a "kid" string or a "jwk" object');
}

/**
 * Some clients drop leading zeros of r or s, against RFC 7518 §3.4, and so fail once in 128 requests.
 * That a signature then has two spellings is harmless: the nonce is what stops a replay.
 */
function readingsOf(signature: Uint8Array, key: PublicKey): Uint8Array[] {
  const algorithm = ALGORITHMS[key.algorithm];
  if (algorithm.family !== 'ecdsa') return [signature];
  const missing = 2 * algorithm.fieldLength - signature.length;
  if (missing < 1 || missing > MAX_DROPPED_ZEROS) return [signature];
  return Array.from({ length: missing + 1 }, (_, fromR) => {
    const split = algorithm.fieldLength - fromR;
    const [r, s] = [signature.subarray(0, split), signature.subarray(split)];
    return concatBytes(new Uint8Array(fromR), r, new Uint8Array(missing - fromR), s);
  });
}

export function assertSignedBy(jws: Jws, key: PublicKey): void {
  const verifies = (signature: Uint8Array): boolean =>
    verifyJwsSignature(jws.alg, key, jws.signingInput, signature);
  if (!readingsOf(jws.signature, key).some(verifies)) {
    throw new PkiError('JWS_SIGNATURE_INVALID', "the JWS signature does not verify with its signer's key");
  }
}
