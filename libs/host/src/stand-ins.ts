import { randomBytes } from 'node:crypto';
import { bind, type Key, KeyService } from '@rootline/contracts';
import { deriveKey, type KeyAlgorithm, type PrivateKey } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { encryptPrivateKey, generateKey, importPrivateKey } from '@rootline/hybrid';

/** The signing service, with its keys in memory. */
export class KeyServiceStandIn {
  readonly keys = new Map<string, Promise<PrivateKey>>();
  readonly destroyed = new Set<string>();
  readonly #exportable = new Set<string>();
  readonly #seed = randomBytes(32);
  /** Runs first in every call; throw from it to fail the call. */
  onCall: () => void = () => undefined;
  /** Lets a test act while a signature is under way. */
  beforeSigning: (keyName: string) => Promise<unknown> = () => Promise.resolve();
  /** The keys whose names end in this give signatures that do not verify. */
  faultyKeys: string | undefined;

  readonly binding = bind(KeyService, {
    ensureKey: ({ name, algorithm, exportable }) => {
      this.onCall();
      if (exportable) this.#exportable.add(name);
      if (!this.keys.has(name)) this.keys.set(name, generateKey(algorithm as KeyAlgorithm));
      return this.#describe(name);
    },
    getKey: ({ name }) => {
      this.onCall();
      return this.#describe(name);
    },
    importKey: ({ name, privateKey, exportable }) => {
      this.onCall();
      if (exportable) this.#exportable.add(name);
      this.keys.set(name, Promise.resolve(importPrivateKey(privateKey)));
      this.destroyed.delete(name);
      return this.#describe(name);
    },
    exportKey: async ({ name, passphrase }) => {
      this.onCall();
      this.#assertExportable(name);
      this.#assertPresent(name);
      return { encryptedPrivateKey: await encryptPrivateKey(await this.#get(name), passphrase) };
    },
    destroyKey: ({ name }) => {
      this.onCall();
      this.#assertExportable(name);
      this.destroyed.add(name);
      return Promise.resolve({});
    },
    deriveSecret: ({ label }) => {
      this.onCall();
      return Promise.resolve({ secret: deriveKey(this.#seed, label) });
    },
    listKeys: () => Promise.reject(new Error('the stand-in lists no keys')),
    rotateMasterKey: () => Promise.reject(new Error('the stand-in has no master key')),
    sign: async ({ keyName, message }) => {
      this.onCall();
      this.#assertPresent(keyName);
      await this.beforeSigning(keyName);
      const isFaulty = this.faultyKeys !== undefined && keyName.endsWith(this.faultyKeys);
      return { signature: await (await this.#get(keyName)).sign(isFaulty ? message.subarray(1) : message) };
    },
  });

  #assertExportable(name: string): void {
    if (!this.#exportable.has(name)) throw new PkiError('KEY_NOT_EXPORTABLE', `the key ${name} cannot leave`);
  }

  #assertPresent(name: string): void {
    if (this.destroyed.has(name)) throw new PkiError('KEY_DESTROYED', `the key ${name} was taken offline`);
  }

  #get(name: string): Promise<PrivateKey> {
    return (
      this.keys.get(name) ?? Promise.reject(new PkiError('KEY_NOT_FOUND', `there is no key named ${name}`))
    );
  }

  async #describe(name: string): Promise<{ key: Omit<Key, '$typeName'> }> {
    const { algorithm, spki } = (await this.#get(name)).publicKey;
    return { key: { name, algorithm, publicKey: spki, callers: [] } };
  }
}
