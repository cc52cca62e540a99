import { codeOf, PkiError } from '@rootline/errors';
import type { Database, Transaction } from './database.ts';
import { Session } from './session.ts';

/** What migrations run on. A `Database` will do only where none takes longer than its deadline for a statement. */
export type Migrator = Pick<Database, 'transaction'>;

const LOCK_NOT_AVAILABLE = '55P03';

const BEGIN = `
  BEGIN;
  SET LOCAL application_name = 'rootline migrate';
  SET LOCAL TimeZone = 'UTC';
  -- Running services queue up behind a migration that waits for a table.
  SET LOCAL lock_timeout = '20s';
  -- Frees the locks of a process that is paused or cut off.
  SET LOCAL idle_in_transaction_session_timeout = '30s'`;

/** Gives each transaction a connection of its own, on which a statement takes as long as its table needs. */
export function migratorFor(url: string): Migrator {
  return {
    async transaction<Result>(work: (transaction: Transaction) => Promise<Result>): Promise<Result> {
      await using session = await Session.open(url);
      try {
        await session.script(BEGIN);
        const result = await work(session);
        await session.script('COMMIT');
        return result;
      } catch (error) {
        if (!(error instanceof PkiError) || codeOf(error.cause) !== LOCK_NOT_AVAILABLE) throw error;
        throw new PkiError(
          'DATABASE_UNAVAILABLE',
          'A backup, another migration or a long transaction holds a lock that a migration needs; try again afterwards.',
        );
      }
    },
  };
}
