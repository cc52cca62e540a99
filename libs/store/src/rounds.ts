// Many callers' statements in one write and one implicit transaction (PostgreSQL's protocol, "Pipelining").
// A round trip and a commit cost several times what a statement on an index does.
import { Batcher } from '@rootline/platform';
import pg from 'pg';
import { isTurnedAway } from './failures.ts';
import { statementName, types } from './statements.ts';

type Value = Buffer | string | null;
type Column = readonly [name: string, parse: (text: string) => unknown];

interface Statement {
  readonly text: string;
  readonly values: Value[];
}

// pg exports it, and its types do not say so.
const { prepareValue } = (pg as unknown as { utils: { prepareValue: (value: unknown) => Value } }).utils;

export const ROUND_SETTINGS = [
  // Planning costs more than running. The plan may be made while a table is empty, so it must use an index regardless.
  'plan_cache_mode=force_generic_plan',
  ...['seqscan', 'bitmapscan', 'hashjoin', 'mergejoin'].map((method) => `enable_${method}=off`),
  // A plan that needs one of those anyway looks dear enough to compile.
  'jit=off',
  // A round takes its locks in no order. It gives way before a deadlock can cost anyone else a transaction.
  'lock_timeout=100ms',
];

/** What each connection has prepared. The pool drops a connection after any error, and this with it. */
const prepared = new WeakMap<pg.Connection, Map<string, Column[]>>();

/** pg calls these methods, as it does those of its own queries. */
class Round implements pg.Submittable {
  /** The rows of each statement that has ended. */
  readonly results: unknown[][] = [];
  /** The pool sets it. */
  callback: ((error?: unknown) => void) | undefined;
  readonly #statements: readonly Statement[];
  readonly #columns: Column[][] = [];
  #rows: unknown[] = [];

  constructor(statements: readonly Statement[]) {
    this.#statements = statements;
  }

  submit(connection: pg.Connection): void {
    const known = prepared.getOrInsertComputed(connection, () => new Map());
    connection.stream.cork();
    for (const { text, values } of this.#statements) {
      const name = statementName(text);
      const isNew = !known.has(name);
      this.#columns.push(known.getOrInsert(name, []));
      if (isNew) connection.parse({ name, text, types: [] }, true);
      connection.bind({ statement: name, values }, true);
      if (isNew) connection.describe({ type: 'P' }, true);
      connection.execute({}, true);
    }
    connection.sync();
    connection.stream.uncork();
  }

  handleRowDescription({ fields }: { fields: pg.FieldDef[] }): void {
    for (const { name, dataTypeID } of fields)
      this.#present.push([name, types.getTypeParser(dataTypeID) as unknown as Column[1]]);
  }

  handleDataRow({ fields }: { fields: (string | null)[] }): void {
    const row: Record<string, unknown> = {};
    this.#present.forEach(([name, parse], at) => {
      const text = fields[at];
      row[name] = typeof text === 'string' ? parse(text) : null;
    });
    this.#rows.push(row);
  }

  handleCommandComplete(): void {
    this.results.push(this.#rows);
    this.#rows = [];
  }

  handleError(error: unknown): void {
    this.callback?.(error);
  }

  handleReadyForQuery(): void {
    this.callback?.();
  }

  get #present(): Column[] {
    return this.#columns[this.results.length] as Column[];
  }
}

/** One round runs at a time, and no caller gets its rows before the round has committed. */
export class Rounds {
  readonly #pool: pg.Pool;
  readonly #waiting = new Batcher({ name: 'the database', run: (batch: Statement[]) => this.#run(batch) });

  constructor(pool: pg.Pool) {
    this.#pool = pool;
  }

  /** Resolves with undefined if the round was undone through one statement's fault: each must then run alone. */
  async join(text: string, values: readonly unknown[]): Promise<unknown[] | undefined> {
    return this.#waiting.submit({ text, values: values.map((value) => prepareValue(value)) });
  }

  async #run(statements: Statement[]): Promise<(unknown[] | undefined)[]> {
    const round = new Round(statements);
    try {
      await Promise.resolve(this.#pool.query(round));
      return round.results;
    } catch (error) {
      // The commit comes after the last statement, so an earlier error shows that there was none.
      const isUndone = error instanceof pg.DatabaseError && round.results.length < statements.length;
      // Also a full disk or a timeout may be one statement's alone.
      if (isUndone && !isTurnedAway(error)) return statements.map(() => undefined);
      throw error;
    }
  }
}
