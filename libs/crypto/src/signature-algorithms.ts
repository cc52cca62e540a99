import {
  bytesEqual,
  constructedTag,
  DerFields,
  onlyChildOf,
  readDer,
  readingAs,
  readOid,
  readSmallInteger,
  Tag,
  writeNull,
  writeOid,
  writeSequence,
  type DerElement,
} from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import { ALGORITHMS, KEY_ALGORITHMS, type Hash, type KeyAlgorithm } from './algorithms.ts';
import type { PublicKey, VerifyOptions } from './keys.ts';

/** What an AlgorithmIdentifier says about a signature. */
export interface SignatureAlgorithm {
  fits(key: PublicKey): boolean;
  /** False also for a key that does not fit. */
  verify(key: PublicKey, message: Uint8Array, signature: Uint8Array): boolean;
  verifyInPool(key: PublicKey, message: Uint8Array, signature: Uint8Array): Promise<boolean>;
}

/** RFC 4055 §2.1 and §5, RFC 5758 §3.2. */
const HASH_OIDS = {
  sha256: { digest: '2.16.840.1.101.3.4.2.1', rsa: '1.2.840.113549.1.1.11', ecdsa: '1.2.840.10045.4.3.2' },
  sha384: { digest: '2.16.840.1.101.3.4.2.2', rsa: '1.2.840.113549.1.1.12', ecdsa: '1.2.840.10045.4.3.3' },
  sha512: { digest: '2.16.840.1.101.3.4.2.3', rsa: '1.2.840.113549.1.1.13', ecdsa: '1.2.840.10045.4.3.4' },
} as const;
const HASHES = Object.keys(HASH_OIDS) as Hash[];

const RSASSA_PSS = '1.2.840.113549.1.1.10';
const MGF1 = '1.2.840.113549.1.1.8';

const BROKEN: Partial<Record<string, string>> = {
  '1.2.840.113549.1.1.4': 'RSA with MD5',
  '1.2.840.113549.1.1.5': 'RSA with SHA-1',
  '1.2.840.10045.4.1': 'ECDSA with SHA-1',
};

/** The AlgorithmIdentifier of the key's default scheme, which is the one a Signer uses. */
export function writeSignatureAlgorithm(algorithm: KeyAlgorithm): Uint8Array {
  const entry = ALGORITHMS[algorithm];
  if (entry.family === 'rsa') return writeSequence(writeOid(HASH_OIDS[entry.hash].rsa), writeNull());
  return writeSequence(writeOid(entry.family === 'ecdsa' ? HASH_OIDS[entry.hash].ecdsa : entry.oid));
}

export function readSignatureAlgorithm(identifier: Uint8Array): SignatureAlgorithm {
  return readingAs('SIGNATURE_ALGORITHM_UNSUPPORTED', 'the signature algorithm', () => {
    const { oid, parameters } = readIdentifier(readDer(identifier));
    if (oid === RSASSA_PSS && parameters)
      return scheme((key) => key === 'rsa', readPssParameters(parameters));

    // NULL belongs with RSA alone, where it may also be absent; older Java writes it for ECDSA too.
    for (const family of ['rsa', 'ecdsa'] as const) {
      const hash = HASHES.find((candidate) => HASH_OIDS[candidate][family] === oid);
      if (hash && isAbsentOrNull(parameters))
        return scheme((key) => ALGORITHMS[key].family === family, { hash });
    }
    // For the others, one OID names both key and signature.
    const named = KEY_ALGORITHMS.find((key) => ALGORITHMS[key].oid === oid && !('hash' in ALGORITHMS[key]));
    if (named && !parameters) return scheme((key) => key === named, {});

    const broken = BROKEN[oid];
    throw unsupported(
      broken
        ? `${broken} is no longer safe; sign with SHA-256 or stronger`
        : `signature algorithm ${oid} is not supported${parameters ? ' with these parameters' : ''}`,
    );
  });
}

/** For display: such as `ecdsa-sha256` or `ml-dsa-65`, or the OID of an algorithm that is not known. */
export function signatureAlgorithmName(identifier: Uint8Array): string {
  const { oid } = readIdentifier(readDer(identifier));
  for (const family of ['rsa', 'ecdsa'] as const) {
    const hash = HASHES.find((candidate) => HASH_OIDS[candidate][family] === oid);
    if (hash) return `${family}-${hash}`;
  }
  if (oid === RSASSA_PSS) return 'rsa-pss';
  return KEY_ALGORITHMS.find((key) => ALGORITHMS[key].oid === oid) ?? BROKEN[oid] ?? oid;
}

function scheme(accepts: (algorithm: KeyAlgorithm) => boolean, options: VerifyOptions): SignatureAlgorithm {
  return {
    fits: (key) => accepts(key.algorithm),
    verify: (key, message, signature) => accepts(key.algorithm) && key.verify(message, signature, options),
    verifyInPool: async (key, ...signed) =>
      accepts(key.algorithm) && (key.verifyInPool?.(...signed, options) ?? key.verify(...signed, options)),
  };
}

/** RFC 4055 §3.1. Both hashes default to SHA-1, so both must be present. */
function readPssParameters(parameters: DerElement): VerifyOptions {
  const fields = new DerFields(parameters);
  const [digest, mask, salt, trailer] = [0, 1, 2, 3].map((number) => {
    const field = fields.optional(constructedTag(number));
    return field && onlyChildOf(field);
  });
  fields.end();

  const hash = readHash(digest);
  const generator = mask && readIdentifier(mask);
  if (!hash || generator?.oid !== MGF1 || readHash(generator.parameters) !== hash) {
    throw unsupported('RSA-PSS needs SHA-256, SHA-384 or SHA-512, and MGF1 with the same hash');
  }
  if (trailer && readSmallInteger(trailer) !== 1) throw unsupported('RSA-PSS needs trailer field 1');
  return { hash, pssSaltLength: salt ? readSmallInteger(salt) : 20 };
}

function readHash(identifier: DerElement | undefined): Hash | undefined {
  if (!identifier) return undefined;
  const { oid, parameters } = readIdentifier(identifier);
  return isAbsentOrNull(parameters) ? HASHES.find((hash) => HASH_OIDS[hash].digest === oid) : undefined;
}

function readIdentifier(element: DerElement): { oid: string; parameters: DerElement | undefined } {
  const fields = new DerFields(element);
  const oid = readOid(fields.next(Tag.oid));
  const parameters = fields.optional();
  fields.end();
  return { oid, parameters };
}

function isAbsentOrNull(parameters: DerElement | undefined): boolean {
  return !parameters || bytesEqual(parameters.raw, writeNull());
}

function unsupported(reason: string): PkiError {
  return new PkiError('SIGNATURE_ALGORITHM_UNSUPPORTED', reason);
}
