import { assertLabel, type Caller, type Handlers, type Key, type KeyService } from '@rootline/contracts';
import { assertStrongKey, type PrivateKey } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { encryptPrivateKey, importPrivateKey } from '@rootline/hybrid';
import { waitAtMost } from '@rootline/platform';
import { isInStore, STORE } from '../custody/custodian.ts';
import type { MasterKey } from '../master-key/master-key.ts';
import type { HeldKey, KeyStore } from './key-store.ts';
import { listKeys } from './list.ts';
import { resealKeys } from './rows.ts';
import {
  assertExportable,
  assertKeyName,
  assertMayUse,
  assertPassphrase,
  assertSameSpec,
  assertSignable,
  toKeySpec,
} from './rules.ts';
import { type DeriveSecret, resealSeeds } from './secrets.ts';

const ANSWER_MS = 2500;
const MAX_PAGE = 1001;

function describe({ name, algorithm, callers, publicKey }: HeldKey): Omit<Key, '$typeName'> {
  return { name, algorithm, callers: [...callers], publicKey };
}

function privatePartOf({ name, privateKey }: HeldKey): PrivateKey {
  if (!privateKey) throw new PkiError('KEY_DESTROYED', `the key ${name} was taken offline`);
  return privateKey;
}

/** A caller gives a replica 3 s, and should learn the cause before that. It is the same in one process. */
async function inTime({ places }: HeldKey, signing: Promise<Uint8Array>): Promise<Uint8Array> {
  const signature = await (isInStore(places) ? signing : waitAtMost(ANSWER_MS, signing));
  if (signature) return signature;
  const outside = places.filter((place) => place !== STORE).join(' or ');
  throw new PkiError('CUSTODY_UNAVAILABLE', `${outside} did not sign within ${ANSWER_MS / 1000} s`);
}

export function keyHandlers(
  store: KeyStore,
  masterKey: MasterKey,
  deriveSecret: DeriveSecret,
): Handlers<typeof KeyService> {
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
      const key = await keyFor(caller, keyName);
      return { signature: await inTime(key, privatePartOf(key).sign(message)) };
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
      const key = await keyFor(caller, name);
      assertExportable(key);
      await store.destroy(key);
      return {};
    },

    async deriveSecret({ label }, { caller }) {
      return { secret: await deriveSecret(caller, label) };
    },

    async listKeys({ after, limit }) {
      if (after !== '') assertLabel('after', after);
      if (limit < 1 || limit > MAX_PAGE)
        throw new PkiError('REQUEST_INVALID', `limit must be 1 to ${MAX_PAGE}`);
      return { keys: await listKeys(masterKey, after, limit) };
    },

    async rotateMasterKey({ actor }) {
      assertLabel('actor', actor);
      return masterKey.rotate(actor, [resealKeys, resealSeeds]);
    },
  };
}
