import { PkiError } from '@rootline/errors';
import { administrativeAct } from '@rootline/events';
import { assertMayInitialize, type ServiceContext } from '@rootline/host';
import type { Queryable, Transaction } from '@rootline/store';
import { type DerivedKey, type FileStatus, KeyFiles } from './key-files.ts';

export interface Sealing extends DerivedKey {
  readonly generation: number;
}

/** Seals anew all that one table holds, or rejects. */
export type Reseal = (transaction: Queryable, from: Sealing, to: Sealing) => Promise<void>;

export interface Rotation {
  readonly generation: number;
  readonly isChanged: boolean;
  readonly file: string;
  readonly oldKeyFile: string | undefined;
}

export const NEWEST =
  'SELECT generation, fingerprint FROM signing.master_keys ORDER BY generation DESC LIMIT 1';
const INSERT =
  'INSERT INTO signing.master_keys (generation, fingerprint) VALUES ($1, $2) ON CONFLICT DO NOTHING';

type Generation = Omit<Sealing, 'sealingKey'>;

/** All that is sealed is under the newest master key, at every moment and for every replica. */
export class MasterKey {
  readonly #context: ServiceContext;
  readonly #files: KeyFiles;
  #held: Sealing | undefined;

  private constructor(context: ServiceContext) {
    this.#context = context;
    this.#files = new KeyFiles(context.config, context.logger);
  }

  /** Reads the master key, and proves that it is the one that this database's keys are sealed under. */
  static async unlock(context: ServiceContext): Promise<MasterKey> {
    const masterKey = new MasterKey(context);
    if ((await context.database.query(NEWEST)).length === 0) {
      assertMayInitialize(context, 'keys');
      await context.database.query(INSERT, [1, (await masterKey.#files.first()).fingerprint]);
    }
    await masterKey.#catchUp();
    return masterKey;
  }

  /** Runs `work` in a transaction during which no replica rotates. Sealed values are read and written only so. */
  use<Result>(work: (transaction: Transaction, sealing: Sealing) => Promise<Result>): Promise<Result> {
    return this.#locked('SHARE', work);
  }

  inspectFile(): Promise<FileStatus> {
    return this.use((_, { fingerprint }) => this.#files.inspect(fingerprint));
  }

  /** All or nothing. After `DATABASE_UNAVAILABLE` it may have happened, which the next use finds out. */
  async rotate(actor: string, tables: readonly Reseal[]): Promise<Rotation> {
    const rotation = await this.#locked('EXCLUSIVE', async (transaction, from) => {
      const { key, oldKeyFile } = await this.#files.next(from);
      const files = { file: this.#files.file, oldKeyFile };
      if (key.fingerprint === from.fingerprint)
        return { ...files, generation: from.generation, isChanged: false };
      const earlier = await transaction.query('SELECT FROM signing.master_keys WHERE fingerprint = $1', [
        key.fingerprint,
      ]);
      if (earlier.length > 0)
        throw new PkiError(
          'MASTER_KEY_NOT_ROTATED',
          `${files.file}.next is an earlier master key; write a new one`,
        );

      const generation = from.generation + 1;
      await transaction.query(INSERT, [generation, key.fingerprint]);
      for (const reseal of tables) await reseal(transaction, from, { ...key, generation });
      const act = administrativeAct(actor, 'master-key.rotate', `master-key-${generation}`);
      await this.#context.outbox.add(transaction, [act]);
      return { ...files, generation, isChanged: true };
    });
    await this.#catchUp();
    return rotation;
  }

  #catchUp(): Promise<void> {
    return this.use(() => Promise.resolve());
  }

  #locked<Result>(
    mode: 'SHARE' | 'EXCLUSIVE',
    work: (transaction: Transaction, sealing: Sealing) => Promise<Result>,
  ): Promise<Result> {
    return this.#context.database.transaction(async (transaction) => {
      await transaction.script(`LOCK TABLE signing.master_keys IN ${mode} MODE`);
      const [newest] = await transaction.query<Generation>(NEWEST);
      if (!newest) throw new PkiError('KEY_DAMAGED', 'the record of the master key is gone');
      if (this.#held?.fingerprint !== newest.fingerprint) this.#held = await this.#read(newest);
      return work(transaction, this.#held);
    });
  }

  async #read({ generation, fingerprint }: Generation): Promise<Sealing> {
    try {
      return { ...(await this.#files.find(fingerprint)), generation };
    } catch (cause) {
      if (!this.#held) throw cause;
      this.#context.logger.error({ err: cause, generation }, 'this replica lacks the new master key');
      throw new PkiError(
        'MASTER_KEY_OUTDATED',
        `a signing replica has not been given master key ${generation} yet`,
      );
    }
  }
}
