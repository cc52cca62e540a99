import { KEY_ALGORITHMS, type KeyAlgorithm, type PrivateKey, type PublicKey } from '@rootline/crypto';
import { generateKey, importPrivateKey } from '@rootline/hybrid';

export interface NewKey {
  readonly publicKey: PublicKey;
  /** All that `open` needs. It is stored only under the master key. */
  readonly reference: Uint8Array;
  /** Removes a key that was never put on record. */
  discard?(): Promise<void>;
}

/**
 * A place where private keys live. Calls may be concurrent, never block the event loop, and end within a
 * deadline. A failure is a `PkiError` whose message anyone may read, and whose cause is for the log.
 */
export interface Custodian {
  /** The algorithms of the keys that it can give. */
  readonly algorithms: readonly KeyAlgorithm[];
  /** Once this resolves, the key outlasts a crash and every replica can open it. `name` is only a label. */
  create(name: string, algorithm: KeyAlgorithm): Promise<NewKey>;
  /** Does no I/O, and keeps no view of `reference`. Every signature of the result verifies under `publicKey`. */
  open(publicKey: PublicKey, reference: Uint8Array): PrivateKey;
  close?(): Promise<void>;
}

export const STORE = 'store';

export const isInStore = (places: readonly string[]): boolean => places.every((place) => place === STORE);

/** The reference is the private key itself. */
export const encryptedStore: Custodian = {
  algorithms: KEY_ALGORITHMS,
  async create(_, algorithm) {
    const key = await generateKey(algorithm);
    return { publicKey: key.publicKey, reference: key.exportPkcs8() };
  },
  open: (_, reference) => importPrivateKey(reference),
};
