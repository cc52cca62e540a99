// nanoca's remote signer, with an extension for the algorithms that sign the message itself.
import { blocksOfKind, bytesEqual, describeMismatch, readBlocks, toBase64 } from '@rootline/codec';
import { ALGORITHMS, type KeyAlgorithm, type PrivateKey, type PublicKey } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { importPublicKey } from '@rootline/hybrid';
import { type Config, type Logger, readFor, variableOf } from '@rootline/platform';
import { readCertificates } from '@rootline/x509';
import type { Custodian, NewKey } from '../custodian.ts';
import { outsideKey } from '../outside-key.ts';
import { OracleConnection } from './connection.ts';

function readPublicKey(file: Uint8Array): PublicKey {
  const blocks = readBlocks(file);
  const [block, another] = blocksOfKind(blocks, 'public key');
  if (another) throw new Error('it holds several public keys');
  if (block) return importPublicKey(block.der);
  if (blocksOfKind(blocks, 'certificate').length === 0)
    throw new Error(describeMismatch('public key', blocks));
  const [certificate, further] = readCertificates(file);
  if (!certificate || further) throw new Error('it holds several certificates');
  return certificate.publicKey;
}

function readOracleKey(file: Uint8Array): PublicKey {
  const key = readPublicKey(file);
  if (['ecdsa', 'ml-dsa', 'ed25519'].includes(ALGORITHMS[key.algorithm].family)) return key;
  throw new Error(`an oracle's key is ECDSA, ML-DSA or Ed25519, not ${key.algorithm}`);
}

function requestFor(algorithm: KeyAlgorithm, input: Uint8Array, context: Uint8Array): object {
  if (ALGORITHMS[algorithm].family === 'ecdsa')
    return { digest: toBase64(input), hash: `SHA-${input.length * 8}` };
  return {
    message: toBase64(input),
    algorithm: algorithm === 'ed25519' ? 'Ed25519' : algorithm.toUpperCase(),
    ...(context.length > 0 && { context: toBase64(context) }),
  };
}

/** It has one key, which was made elsewhere. The key store sees to it that only one name gets that. */
export class Oracle implements Custodian {
  readonly place: string;
  readonly algorithms: readonly KeyAlgorithm[];
  readonly #publicKey: PublicKey;
  readonly #connection: OracleConnection;
  readonly #logger: Logger;

  constructor(name: string, settings: Config['oracles'][string], logger: Logger) {
    this.place = `oracle:${name}`;
    this.#publicKey = readFor(variableOf('oracles'), settings.publicKeyFile, readOracleKey);
    this.algorithms = [this.#publicKey.algorithm];
    this.#connection = new OracleConnection(this.place, settings);
    this.#logger = logger;
  }

  create(): Promise<NewKey> {
    return Promise.resolve({ publicKey: this.#publicKey, reference: new Uint8Array() });
  }

  open(publicKey: PublicKey): PrivateKey {
    const isSame = bytesEqual(publicKey.spki, this.#publicKey.spki);
    const sign = async (input: Uint8Array, context: Uint8Array): Promise<Uint8Array> => {
      if (isSame) return this.#connection.sign(requestFor(publicKey.algorithm, input, context));
      throw new PkiError(
        'CUSTODY_UNAVAILABLE',
        `${this.place} is now configured with another public key; a new key needs an oracle of a new name`,
      );
    };
    return outsideKey(this.place, publicKey, sign, this.#logger);
  }

  close(): Promise<void> {
    this.#connection.close();
    return Promise.resolve();
  }
}
