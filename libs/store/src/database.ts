import { PrismaPg } from '@prisma/adapter-pg';
import { PkiError } from '@rootline/errors';
import { waitAtMost } from '@rootline/platform';
import pg from 'pg';
import { connectionConfig, HAS_FIXED_SETTINGS, withSettings } from './connection.ts';
import { explainConnectionFailure, translateFailure } from './failures.ts';
import { ROUND_SETTINGS, Rounds } from './rounds.ts';
import { statementName, types } from './statements.ts';

/**
 * For a statement of the busiest paths that finds all its rows by an index. It then shares a round trip and a
 * commit with others, under the same promises. Reads go apart, so as not to wait for the disk.
 */
export type Sharing = 'shared read' | 'shared write';

export interface Queryable {
  /**
   * Runs one statement, prepared once per connection: `text` must be a constant, with data only in
   * `values`. Outside a transaction it is durable once it resolves. After `DATABASE_UNAVAILABLE` it
   * may or may not have happened.
   */
  query<Row = unknown>(text: string, values?: readonly unknown[], sharing?: Sharing): Promise<Row[]>;
}

export interface Transaction extends Queryable {
  /** Runs several statements that take no values. */
  script(text: string): Promise<void>;
}

/** Runs Prisma calls, with the failures of `Queryable`. */
export type Orm<Client> = <Result>(use: (client: Client) => PromiseLike<Result>) => Promise<Result>;

const SESSION_SETTINGS = [
  'statement_timeout=20s',
  // Frees the locks of a process that is paused or cut off.
  'idle_in_transaction_session_timeout=30s',
  'TimeZone=UTC',
];

// A plan cached while a table was small would go on reading all of it.
const REPLANNING = ['plan_cache_mode=force_custom_plan'];

// A new connection makes its plans anew, also where nothing analyzes the tables.
const ROUND_POOL = { max: 1, maxLifetimeSeconds: 300 };

const ROLLBACK_DEADLINE_MS = 1000;
const CLOSE_DEADLINE_MS = 5000;

async function translated<Result>(work: PromiseLike<Result>): Promise<Result> {
  try {
    return await work;
  } catch (error) {
    throw translateFailure(error);
  }
}

async function run<Row>(
  on: pg.Pool | pg.PoolClient,
  text: string,
  values: readonly unknown[] = [],
): Promise<Row[]> {
  const { rows } = await translated(
    on.query({ name: statementName(text), text, values: [...values], types }),
  );
  return rows as Row[];
}

export class Database implements Queryable {
  readonly #pools: pg.Pool[] = [];
  readonly #connectionEnds = new Set<Promise<unknown>>();
  readonly #pool: pg.Pool;
  readonly #rounds: Record<Sharing, Rounds>;
  #polls: Promise<unknown> = Promise.resolve();

  private constructor(url: string, settings: readonly string[], password: (() => string) | undefined) {
    const connection = { ...connectionConfig(url), ...(password && { password }) };
    this.#pool = this.#openPool(connection, [...settings, ...REPLANNING], { max: 10 });
    const rounds = (): Rounds =>
      new Rounds(this.#openPool(connection, [...settings, ...ROUND_SETTINGS], ROUND_POOL));
    this.#rounds = { 'shared read': rounds(), 'shared write': rounds() };
  }

  #openPool(connection: pg.ClientConfig, settings: readonly string[], size: pg.PoolConfig): pg.Pool {
    const pool = new pg.Pool({
      application_name: 'rootline',
      ...withSettings(connection, settings),
      ...size,
      connectionTimeoutMillis: 5000,
      idleTimeoutMillis: 2000,
      query_timeout: 25_000,
      keepAlive: true,
    });
    this.#pools.push(pool);
    // A broken connection fails its own query and leaves the pool; unheard, it would end the process.
    const ignore = (): void => undefined;
    // Each Prisma client adds a listener too.
    return pool
      .setMaxListeners(0)
      .on('error', ignore)
      .on('connect', (client) => {
        const ended = new Promise((resolve) =>
          client.on('error', ignore).once('end', () => resolve(undefined)),
        );
        this.#connectionEnds.add(ended);
        void ended.then(() => this.#connectionEnds.delete(ended));
      });
  }

  /** `password` is asked for each new connection, in place of the URL's. */
  static async connect(
    url: string,
    { settings = [], password }: { settings?: readonly string[]; password?: () => string } = {},
  ): Promise<Database> {
    const database = new Database(url, [...SESSION_SETTINGS, ...settings], password);
    try {
      if ((await database.#pool.query(HAS_FIXED_SETTINGS)).rowCount === 1) return database;
    } catch (error) {
      await database.close();
      throw explainConnectionFailure(error);
    }
    await database.close();
    throw new PkiError(
      'DATABASE_REFUSED',
      'The database connection lacks synchronous_commit=on, the isolation level read committed or DateStyle=ISO; ' +
        'a pooler may be dropping its `options`, so connect directly.',
    );
  }

  async query<Row = unknown>(
    text: string,
    values: readonly unknown[] = [],
    sharing?: Sharing,
  ): Promise<Row[]> {
    const shared = sharing && (await translated(this.#rounds[sharing].join(text, values)));
    return (shared as Row[] | undefined) ?? run(this.#pool, text, values);
  }

  /** For background polling. Polls take turns, so that an idle process needs one connection and not one each. */
  poll<Row = unknown>(text: string, values?: readonly unknown[]): Promise<Row[]> {
    const rows = this.#polls.then(() => this.query<Row>(text, values));
    this.#polls = rows.catch(() => undefined);
    return rows;
  }

  /** Commits if `work` resolves. After `DATABASE_UNAVAILABLE` it may or may not have committed. */
  async transaction<Result>(work: (transaction: Transaction) => Promise<Result>): Promise<Result> {
    const client = await translated(this.#pool.connect());
    const script = async (text: string): Promise<void> => {
      await translated(client.query(text));
    };
    let isReusable = true;
    try {
      await script('BEGIN');
      const result = await work({ script, query: (text, values) => run(client, text, values) });
      // After a failed statement, PostgreSQL answers COMMIT by rolling back, without an error.
      const { command } = await translated(client.query('COMMIT'));
      if (command !== 'COMMIT') throw new Error('the transaction went on after a statement had failed');
      return result;
    } catch (error) {
      // A connection that has fallen silent would hold the caller for a second deadline. Closing it rolls back too.
      const rollback = script('ROLLBACK').then(
        () => true,
        () => false,
      );
      isReusable = (await waitAtMost(ROLLBACK_DEADLINE_MS, rollback)) ?? false;
      throw error;
    } finally {
      client.release(!isReusable);
    }
  }

  /** Puts a service's generated Prisma client on this pool. */
  orm<Client>(create: (options: { adapter: PrismaPg; errorFormat: 'minimal' }) => Client): Orm<Client> {
    const client = create({ adapter: new PrismaPg(this.#pool), errorFormat: 'minimal' });
    return (use) => translated(use(client));
  }

  async close(): Promise<void> {
    // The pool's own promise does not wait for its connections to close, and the server may be stopped next.
    const closed = Promise.all(this.#pools.map((pool) => pool.end())).then(() =>
      Promise.all(this.#connectionEnds),
    );
    await waitAtMost(CLOSE_DEADLINE_MS, closed);
  }
}
