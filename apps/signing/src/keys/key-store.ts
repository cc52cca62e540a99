import { bytesEqual } from '@rootline/codec';
import { KEY_CREATED } from '@rootline/contracts';
import type { PrivateKey, PublicKey } from '@rootline/crypto';
import { hasKind, PkiError } from '@rootline/errors';
import { newEvent } from '@rootline/events';
import type { ServiceContext } from '@rootline/host';
import { keyFingerprints } from '@rootline/hybrid';
import type { Queryable } from '@rootline/store';
import { isInStore } from '../custody/custodian.ts';
import { type Custody, type PlacedKey, placedInStore } from '../custody/custody.ts';
import type { MasterKey } from '../master-key/master-key.ts';
import { DESTROYED, type KeyFacts, type KeyRow, sealKey, SELECT_KEYS, unsealKey } from './rows.ts';
import type { KeySpec } from './rules.ts';

export interface HeldKey extends KeyFacts {
  /** Undefined once destroyed. */
  readonly privateKey: PrivateKey | undefined;
}

/** The record of every key, wherever it lives. Each is opened once per process, unless a replica could destroy it. */
export class KeyStore {
  readonly #opened = new Map<string, HeldKey>();
  readonly #ensuring = new Map<string, Promise<HeldKey>>();
  readonly #context: Pick<ServiceContext, 'database' | 'outbox'>;
  readonly #masterKey: MasterKey;
  readonly #custody: Custody;

  constructor(context: ServiceContext, masterKey: MasterKey, custody: Custody) {
    this.#context = context;
    this.#masterKey = masterKey;
    this.#custody = custody;
  }

  async get(name: string): Promise<HeldKey> {
    const key = await this.#find(name);
    if (!key) throw new PkiError('KEY_NOT_FOUND', `there is no key named ${name}`);
    return key;
  }

  /** Of concurrent calls for one name, all get the key that was stored first. */
  ensure(spec: KeySpec): Promise<HeldKey> {
    // A caller that retries a slow HSM must not have it make a key each time.
    return this.#ensuring.getOrInsertComputed(spec.name, () =>
      this.#findOrCreate(spec).finally(() => this.#ensuring.delete(spec.name)),
    );
  }

  /** A name keeps its public key and its place for good, also through a destruction. */
  async import(spec: KeySpec, key: PrivateKey): Promise<HeldKey> {
    if (!(await this.#find(spec.name))) this.#custody.assertImportable(spec.name, spec.algorithm);
    await this.#store(spec, placedInStore(key));
    const held = await this.get(spec.name);
    if (!bytesEqual(held.publicKey, key.publicKey.spki)) {
      throw new PkiError('KEY_EXISTS', `another key has the name ${spec.name}`);
    }
    return held;
  }

  async destroy(key: HeldKey): Promise<void> {
    await this.#masterKey.use((transaction, sealing) =>
      transaction.query('UPDATE signing.keys SET sealed_private_key = $2 WHERE name = $1', [
        key.name,
        sealKey(sealing, key, DESTROYED),
      ]),
    );
  }

  async #findOrCreate(spec: KeySpec): Promise<HeldKey> {
    const found = await this.#find(spec.name);
    if (found) return found;
    const made = await this.#custody.create(spec.name, spec.algorithm);
    const isStored = await this.#store(spec, made).catch(async (error: unknown) => {
      // After any other failure the key may be on record, and must stay.
      if (hasKind(error, 'conflict')) await made.discard();
      throw error;
    });
    if (!isStored) await made.discard();
    return this.get(spec.name);
  }

  async #find(name: string): Promise<HeldKey | undefined> {
    return (
      this.#opened.get(name) ??
      this.#masterKey.use(async (transaction, sealing) => {
        const [row] = await transaction.query<KeyRow>(`${SELECT_KEYS} WHERE name = $1`, [name]);
        return row && this.#open(row, unsealKey(sealing, row));
      })
    );
  }

  #open(row: KeyRow, secret: Uint8Array | undefined): HeldKey {
    const { name, algorithm, callers, exportable, publicKey, places } = row;
    try {
      const privateKey = secret && this.#custody.open(publicKey, places, secret);
      const key = { name, algorithm, callers, exportable, publicKey, places, privateKey };
      if (privateKey && !(exportable && isInStore(places))) this.#opened.set(name, key);
      return key;
    } finally {
      secret?.fill(0);
    }
  }

  /** Changes nothing that exists, except to bring back a destroyed key that is this very one. */
  #store({ name, algorithm, callers, exportable }: KeySpec, key: PlacedKey): Promise<boolean> {
    const facts = { name, algorithm, callers: [...callers], publicKey: key.publicKey.spki };
    const { places } = key;
    return this.#masterKey.use(async (transaction, sealing) => {
      const sealed = sealKey(sealing, { ...facts, exportable, places }, key.secret);
      const destroyedLength = sealed.length - key.secret.length;
      const stored = await transaction.query(
        `INSERT INTO signing.keys AS key (name, algorithm, callers, public_key, exportable, places, sealed_private_key, master_key_generation)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8)
         ON CONFLICT (name) DO UPDATE SET sealed_private_key = $7, master_key_generation = $8
         WHERE length(key.sealed_private_key) = $9
           AND (key.algorithm, key.callers, key.public_key, key.exportable, key.places) = ($2, $3, $4, $5, $6)
         RETURNING name`,
        [
          name,
          algorithm,
          callers,
          facts.publicKey,
          exportable,
          places,
          sealed,
          sealing.generation,
          destroyedLength,
        ],
      );
      if (stored.length === 0) return false;
      await claim(transaction, name, key.publicKey);
      await this.#context.outbox.add(transaction, [newEvent(KEY_CREATED, facts)]);
      return true;
    });
  }
}

/** Otherwise a rotation would get an oracle's one key again, or a composite key's half would sign alone. */
async function claim(transaction: Queryable, name: string, publicKey: PublicKey): Promise<void> {
  const holders = await transaction.query<{ name: string }>(
    `INSERT INTO signing.key_fingerprints AS known (fingerprint, key_name) SELECT unnest($1::text[]), $2
     ON CONFLICT (fingerprint) DO UPDATE SET key_name = known.key_name RETURNING key_name AS name`,
    [keyFingerprints(publicKey), name],
  );
  if (holders.some((holder) => holder.name !== name)) {
    throw new PkiError(
      'KEY_REUSED',
      `the key for ${name} already serves under another name; if it is an oracle's, add an oracle with a new key ` +
        'and name that one in ROOTLINE_KEY_CUSTODY',
    );
  }
}
