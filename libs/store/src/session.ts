import { pipeline } from 'node:stream/promises';
import pg from 'pg';
import copy from 'pg-copy-streams';
import { connectionConfig, withSettings } from './connection.ts';
import type { Transaction } from './database.ts';
import { explainConnectionFailure, translateFailure } from './failures.ts';

const SETTINGS = [
  // A copy takes as long as the disk or the pipe at its other end does.
  'statement_timeout=0',
  'idle_in_transaction_session_timeout=0',
  'lock_timeout=60s',
  // Otherwise a scan may begin in the middle, and two copies of one table would differ.
  'synchronize_seqscans=off',
  // With it a policy that hides rows is an error, and not a backup that lacks them.
  'row_security=off',
  'client_encoding=UTF8',
];

function rethrow(error: unknown): never {
  throw translateFailure(error);
}

/** One connection without deadlines. Disposing of it rolls back an open transaction. */
export class Session implements Transaction, AsyncDisposable {
  readonly #client: pg.Client;

  private constructor(client: pg.Client) {
    this.#client = client;
  }

  static async open(url: string): Promise<Session> {
    const client = new pg.Client({
      application_name: 'rootline backup',
      ...withSettings(connectionConfig(url), SETTINGS),
      connectionTimeoutMillis: 10_000,
      keepAlive: true,
    });
    // A query rejects with the same error.
    client.on('error', () => undefined);
    await client.connect().catch(async (error: unknown) => {
      await client.end();
      throw explainConnectionFailure(error);
    });
    return new Session(client);
  }

  async query<Row = unknown>(text: string, values: readonly unknown[] = []): Promise<Row[]> {
    return (await this.#client.query(text, [...values]).catch(rethrow)).rows as Row[];
  }

  async script(text: string): Promise<void> {
    await this.#client.query(text).catch(rethrow);
  }

  /** A reader that stops early must dispose of the session. */
  async *copyOut(statement: string): AsyncGenerator<Uint8Array> {
    try {
      yield* this.#client.query(copy.to(statement)) as AsyncIterable<Uint8Array>;
    } catch (error) {
      rethrow(error);
    }
  }

  /** Resolves with the number of rows. After a rejection some may be in: the transaction must not commit. */
  async copyIn(statement: string, data: AsyncIterable<Uint8Array>): Promise<number> {
    let broken: { error: unknown } | undefined;
    // A copy that is torn off, and not ended, has the server log a protocol violation.
    async function* untilBroken(): AsyncGenerator<Uint8Array> {
      try {
        yield* data;
      } catch (error) {
        broken = { error };
      }
    }
    const sink = this.#client.query(copy.from(statement));
    await pipeline(untilBroken(), sink).catch((error: unknown) => (broken ??= { error }));
    if (broken) rethrow(broken.error);
    return sink.rowCount;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#client.end();
  }
}
