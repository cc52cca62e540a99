import type { Caller, Handlers, Key, KeyService } from '@rootline/contracts';
import { assertStrongKey, type PrivateKey } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { encryptPrivateKey, importPrivateKey } from '@rootline/hybrid';
import type { HeldKey, KeyStore } from './key-store.ts';
import {
  assertExportable,
  assertKeyName,
  assertMayUse,
  assertPassphrase,
  assertSameSpec,
  assertSignable,
  toKeySpec,
} from './rules.ts';
import type { DeriveSecret } from './secrets.ts';

function describe({ name, algorithm, callers, publicKey }: HeldKey): Omit<Key, '$typeName'> {
  return { name, algorithm, callers: [...callers], publicKey };
}

function privatePartOf({ name, privateKey }: HeldKey): PrivateKey {
  if (!privateKey) throw new PkiError('KEY_DESTROYED', `the key ${name} was taken offline`);
  return privateKey;
}

export function keyHandlers(store: KeyStore, deriveSecret: DeriveSecret): Handlers<typeof KeyService> {
  async function keyFor(caller: Caller, name: string): Promise<HeldKey> {
    assertKeyName(name);
    const key = await store.get(name);
    assertMayUse(key, caller);
    return key;
  }

  return {
    async ensureKey(request, { caller }) {
      const spec = toKeySpec(request, caller);
      const key = await store.ensure(spec);
      assertSameSpec(key, spec);
      return { key: describe(key) };
    },

    async getKey({ name }, { caller }) {
      return { key: describe(await keyFor(caller, name)) };
    },

    async sign({ keyName, message }, { caller }) {
      assertSignable(message);
      return { signature: await privatePartOf(await keyFor(caller, keyName)).sign(message) };
    },

    async importKey({ name, privateKey, exportable }, { caller }) {
      const imported = importPrivateKey(privateKey);
      assertStrongKey(imported.publicKey);
      const spec = toKeySpec(
        { name, algorithm: imported.publicKey.algorithm, callers: [], exportable },
        caller,
      );
      const key = await store.import(spec, imported);
      assertSameSpec(key, spec);
      return { key: describe(key) };
    },

    async exportKey({ name, passphrase }, { caller }) {
      const key = await keyFor(caller, name);
      assertExportable(key);
      assertPassphrase(passphrase);
      return { encryptedPrivateKey: await encryptPrivateKey(privatePartOf(key), passphrase) };
    },

    async destroyKey({ name }, { caller }) {
      assertExportable(await keyFor(caller, name));
      await store.destroy(name);
      return {};
    },

    async deriveSecret({ label }, { caller }) {
      return { secret: await deriveSecret(caller, label) };
    },
  };
}
