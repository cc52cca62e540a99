import type { KeyAlgorithm, PrivateKey, PublicKey } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { administrativeAct } from '@rootline/events';
import type { ServiceContext } from '@rootline/host';
import type { SignerId } from '@rootline/signatures';
import type { KeyStore } from '../keys/key-store.ts';

export type Purpose = 'signing' | 'oracle';

export interface TeamKey extends SignerId {
  readonly purpose: Purpose;
}

export interface KeyVersion extends TeamKey {
  readonly publicKey: PublicKey;
  readonly privateKey: Pick<PrivateKey, 'sign' | 'signDigest'>;
}

const MAX_KEYS = 50;
const MAX_VERSIONS = 100;
const PREFIXES = { signing: 'team', oracle: 'oracle' };
const KEYS = 'SELECT account, name AS key, purpose, version FROM signing.team_keys WHERE account = $1';

/**
 * Made only from the request's validated names, so no row can lead a team to another's key, or to the CA's.
 * No service has either prefix as its name, so none can create or use such a key.
 */
const storeNameOf = ({ purpose, account, key, version }: TeamKey): string =>
  `${PREFIXES[purpose]}/${account}.${key}.${version}`;

export function assertPurpose({ key, purpose }: TeamKey, wanted: Purpose): void {
  if (purpose === wanted) return;
  throw new PkiError(
    'SIGNING_KEY_WRONG_PURPOSE',
    purpose === 'oracle'
      ? `the key ${key} serves only as an oracle`
      : `the key ${key} was not created as an oracle's`,
  );
}

function assertKeyCount(count: number): void {
  if (count > MAX_KEYS)
    throw new PkiError('SIGNING_LIMIT_REACHED', `an account has at most ${MAX_KEYS} keys`);
}

/** Teams' named keys. A version is a key of its own in the store, and is never deleted. */
export class TeamKeys {
  readonly #context: Pick<ServiceContext, 'database' | 'outbox'>;
  readonly #store: KeyStore;

  constructor(context: Pick<ServiceContext, 'database' | 'outbox'>, store: KeyStore) {
    this.#context = context;
    this.#store = store;
  }

  /** The latest version of each. */
  list(account: string): Promise<TeamKey[]> {
    return this.#context.database.query(`${KEYS} ORDER BY name`, [account]);
  }

  async latest(account: string, key: string): Promise<TeamKey> {
    const [found] = await this.#context.database.query<TeamKey>(`${KEYS} AND name = $2`, [account, key]);
    if (!found) throw new PkiError('SIGNING_KEY_NOT_FOUND', `the account ${account} has no key named ${key}`);
    return found;
  }

  /** The public key comes from the store too, where the master key vouches for it. */
  async open(latest: TeamKey, version = latest.version): Promise<KeyVersion> {
    if (version > latest.version)
      throw new PkiError(
        'SIGNING_KEY_NOT_FOUND',
        `the key ${latest.key} has only ${latest.version} versions`,
      );
    const key = { ...latest, version };
    const { privateKey } = await this.#store.get(storeNameOf(key));
    if (!privateKey) throw new PkiError('KEY_DESTROYED', `the key ${latest.key} is gone`);
    return { ...key, publicKey: privateKey.publicKey, privateKey };
  }

  /** Safe to repeat. */
  async create(actor: string, wanted: Omit<TeamKey, 'version'>, algorithm: KeyAlgorithm): Promise<TeamKey> {
    const { account, key, purpose } = wanted;
    const keys = await this.list(account);
    if (!keys.some((one) => one.key === key)) {
      assertKeyCount(keys.length + 1);
      await this.#begin(actor, { ...wanted, version: 1 }, algorithm);
    }
    const latest = await this.latest(account, key);
    if (latest.purpose !== purpose || (await this.open(latest)).publicKey.algorithm !== algorithm)
      throw new PkiError('KEY_EXISTS', `the key ${key} exists with another purpose or algorithm`);
    return latest;
  }

  /** Concurrent calls make one version. */
  async rotate(actor: string, latest: TeamKey, algorithm: KeyAlgorithm): Promise<TeamKey> {
    // Whoever uses an oracle has its public key configured, and would refuse the new signatures.
    assertPurpose(latest, 'signing');
    if (latest.version >= MAX_VERSIONS)
      throw new PkiError(
        'SIGNING_LIMIT_REACHED',
        `a key has at most ${MAX_VERSIONS} versions; create another`,
      );
    await this.#begin(actor, { ...latest, version: latest.version + 1 }, algorithm);
    return this.latest(latest.account, latest.key);
  }

  async #begin(actor: string, next: TeamKey, algorithm: KeyAlgorithm): Promise<void> {
    const { account, key, purpose, version } = next;
    const held = await this.#store.ensure({
      name: storeNameOf(next),
      algorithm,
      callers: [],
      exportable: false,
    });
    if (held.algorithm !== algorithm)
      throw new PkiError(
        'KEY_EXISTS',
        `another request has made version ${version} of ${key} as ${held.algorithm}; ask for that`,
      );
    await this.#context.database.transaction(async (transaction) => {
      // One at a time, so that each counts the others' keys.
      await transaction.query('SELECT FROM signing.accounts WHERE name = $1 FOR NO KEY UPDATE', [account]);
      const begun = await transaction.query(
        `INSERT INTO signing.team_keys AS key (account, name, purpose, version) VALUES ($1, $2, $3, $4)
         ON CONFLICT (account, name) DO UPDATE SET version = $4 WHERE key.version = $4 - 1 RETURNING name`,
        [account, key, purpose, version],
      );
      if (version === 1) assertKeyCount((await transaction.query(KEYS, [account])).length);
      const act = administrativeAct(
        actor,
        version === 1 ? 'signing-key.create' : 'signing-key.rotate',
        storeNameOf(next),
      );
      if (begun.length > 0) await this.#context.outbox.add(transaction, [act]);
    });
  }
}
