import { concatBytes, fromBase64Url, toBase64Url, utf8, writeSequence, writeUnsigned } from '@rootline/codec';
import { codeOf, messageOf, PkiError } from '@rootline/errors';
import { ALGORITHMS, PLAIN_ALGORITHMS, type PlainAlgorithm } from './algorithms.ts';
import { sha256 } from './hashes.ts';
import { jwsAlgorithmOf } from './jws.ts';
import { readRsaPublicKey, readSpki } from './key-encoding.ts';
import type { PublicKey } from './keys.ts';
import { plainPublicKey } from './public-key.ts';

export interface ImportedJwk {
  readonly publicKey: PublicKey;
  /** Only the required members, in the order of RFC 7638 §3.3. */
  readonly jwk: Record<string, string>;
  /** RFC 7638 with SHA-256, as base64url. */
  readonly thumbprint: string;
}

type Members = Readonly<Record<string, unknown>>;

interface KeyType {
  /** The required members, sorted. */
  readonly members: readonly string[];
  read(jwk: Members): [PlainAlgorithm, Uint8Array];
}

const KEY_TYPES = new Map<string, KeyType>([
  ['RSA', { members: ['e', 'kty', 'n'], read: readRsa }],
  ['EC', { members: ['crv', 'kty', 'x', 'y'], read: readEc }],
  ['OKP', { members: ['crv', 'kty', 'x'], read: readOkp }],
  ['AKP', { members: ['alg', 'kty', 'pub'], read: readAkp }],
]);

const PRIVATE_MEMBERS = ['d', 'p', 'q', 'dp', 'dq', 'qi', 'oth', 'k', 'priv'];
const MAX_MEMBER_LENGTH = 4096;

/** Takes only the canonical encoding of a public key, so that one key has one thumbprint. */
export function importJwk(value: unknown): ImportedJwk {
  if (typeof value !== 'object' || value === null || Array.isArray(value))
    throw invalid('it is not an object');
  const given = value as Members;
  const secret = PRIVATE_MEMBERS.find((name) => Object.hasOwn(given, name));
  if (secret) throw invalid(`it has the private member "${secret}"; send only the public key`);

  const type = KEY_TYPES.get(textOf(given, 'kty'));
  if (!type) throw unsupported('kty', [...KEY_TYPES.keys()].join(', '));
  const jwk = Object.fromEntries(type.members.map((name) => [name, textOf(given, name)]));
  try {
    const publicKey = plainPublicKey(...type.read(jwk));
    return { publicKey, jwk, thumbprint: toBase64Url(sha256(utf8(JSON.stringify(jwk)))) };
  } catch (error) {
    throw codeOf(error) === 'KEY_MALFORMED' ? invalid(messageOf(error)) : error;
  }
}

/** The key's one JWK, with its thumbprint. */
export function exportJwk(publicKey: PublicKey): ImportedJwk {
  const alg = jwsAlgorithmOf(publicKey);
  const entry = ALGORITHMS[publicKey.algorithm];
  const { key } = readSpki(publicKey.spki);
  if (entry.family === 'rsa') {
    const { modulus, exponent } = readRsaPublicKey(key);
    return importJwk({ kty: 'RSA', n: toBase64Url(modulus), e: toBase64Url(exponent) });
  }
  if (entry.family === 'ecdsa') {
    const [x, y] = [key.subarray(1, -entry.fieldLength), key.subarray(-entry.fieldLength)].map(toBase64Url);
    return importJwk({ kty: 'EC', crv: entry.curve, x, y });
  }
  return importJwk(
    entry.family === 'ed25519'
      ? { kty: 'OKP', crv: 'Ed25519', x: toBase64Url(key) }
      : { kty: 'AKP', alg, pub: toBase64Url(key) },
  );
}

/** RFC 7518 §6.3.1: each number takes the fewest octets. */
function readRsa(jwk: Members): [PlainAlgorithm, Uint8Array] {
  const numbers = ['n', 'e'].map((name) => {
    const magnitude = bytesOf(jwk, name);
    if (!magnitude[0]) throw invalid(`"${name}" is empty or starts with a zero byte`);
    return writeUnsigned(magnitude);
  });
  return ['rsa', writeSequence(...numbers)];
}

/** RFC 7518 §6.2.1: each coordinate takes the full width of the field. */
function readEc(jwk: Members): [PlainAlgorithm, Uint8Array] {
  for (const algorithm of PLAIN_ALGORITHMS) {
    const entry = ALGORITHMS[algorithm];
    if (entry.family !== 'ecdsa' || entry.curve !== jwk.crv) continue;
    const coordinates = [bytesOf(jwk, 'x'), bytesOf(jwk, 'y')];
    if (coordinates.some(({ length }) => length !== entry.fieldLength)) {
      throw invalid(`"x" and "y" must each have ${entry.fieldLength} bytes`);
    }
    return [algorithm, concatBytes(Uint8Array.of(0x04), ...coordinates)];
  }
  throw unsupported('crv', 'P-256, P-384, P-521');
}

/** RFC 8037 §2. */
function readOkp(jwk: Members): [PlainAlgorithm, Uint8Array] {
  if (jwk.crv !== 'Ed25519') throw unsupported('crv', 'Ed25519');
  return ['ed25519', bytesOf(jwk, 'x')];
}

/** RFC 9964: `alg` is part of the key, and of its thumbprint. */
function readAkp(jwk: Members): [PlainAlgorithm, Uint8Array] {
  const algorithm = PLAIN_ALGORITHMS.find(
    (name) => ALGORITHMS[name].family === 'ml-dsa' && ALGORITHMS[name].jws === jwk.alg,
  );
  if (!algorithm) throw unsupported('alg', 'ML-DSA-44, ML-DSA-65, ML-DSA-87');
  return [algorithm, bytesOf(jwk, 'pub')];
}

function textOf(jwk: Members, name: string): string {
  const text = jwk[name];
  if (typeof text !== 'string') throw invalid(`"${name}" is missing or not a string`);
  if (text.length > MAX_MEMBER_LENGTH)
    throw invalid(`"${name}" exceeds the limit of ${MAX_MEMBER_LENGTH} characters`);
  return text;
}

function bytesOf(jwk: Members, name: string): Uint8Array {
  const text = textOf(jwk, name);
  try {
    return fromBase64Url(text);
  } catch {
    throw invalid(`"${name}" is not unpadded base64url`);
  }
}

function invalid(reason: string): PkiError {
  return new PkiError('JWK_INVALID', `the JWK is not valid: ${reason}`);
}

function unsupported(member: string, choices: string): PkiError {
  return new PkiError('KEY_ALGORITHM_UNSUPPORTED', `the JWK's "${member}" is not supported; use ${choices}`);
}
