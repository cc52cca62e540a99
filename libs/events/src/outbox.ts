import { utf8 } from '@rootline/codec';
import { assertSchemaName, columnsOf, type Database, type Migrations, type Queryable } from '@rootline/store';
import { type EventRecord, type Publisher, sourceOf } from './event.ts';

export const OUTBOX_MIGRATIONS: Migrations = {
  component: 'outbox',
  directory: new URL('../migrations/', import.meta.url),
};

export interface Backlog {
  /** Counted up to 100,000. */
  readonly pending: number;
  readonly dead: number;
  /** The age of the oldest pending event. */
  readonly lagSeconds: number;
}

const RELAY_BATCH = 100;
const COLUMNS = ['id', 'topic', 'key', 'type', 'time', 'trace', 'data'] as const;

/** One table of events that wait to be handed on. */
export class EventQueue {
  readonly #database: Database;
  readonly #table: string;
  readonly #source: string;
  #addedAt = -Infinity;

  constructor(database: Database, schema: string, table: 'outbox' | 'log_outbox') {
    assertSchemaName(schema);
    this.#database = database;
    this.#table = `${schema}.${table}`;
    this.#source = sourceOf(schema.replaceAll('_', '-'));
  }

  /** Since this process last added an event, which it may have committed later or not at all. */
  get msSinceAdding(): number {
    return performance.now() - this.#addedAt;
  }

  /** Pass the transaction that makes the change, so that both happen or neither does. */
  async add(transaction: Queryable, events: readonly EventRecord[]): Promise<void> {
    if (events.length === 0) return;
    this.#addedAt = performance.now();
    await transaction.query(
      `INSERT INTO ${this.#table} (${COLUMNS.join()})
       SELECT * FROM unnest($1::uuid[], $2::text[], $3::text[], $4::text[], $5::timestamptz[], $6::jsonb[], $7::bytea[])`,
      columnsOf(events, ...COLUMNS),
    );
  }

  /** `add` without a transaction: one shared statement makes `change`, and adds the event if that changed its one row. */
  async addWith(change: string, values: readonly unknown[], event: EventRecord): Promise<boolean> {
    if (event.json !== undefined) throw new Error('an event that is to be logged needs `add`');
    this.#addedAt = performance.now();
    const places = COLUMNS.map((_, at) => `$${values.length + at + 1}`);
    const added = await this.#database.query(
      `WITH changed AS (${change} RETURNING true)
       INSERT INTO ${this.#table} (${COLUMNS.join()}) SELECT ${places.join()} FROM changed RETURNING true`,
      [...values, ...COLUMNS.map((name) => event[name])],
      'shared write',
    );
    return added.length > 0;
  }

  /** Gives the events that were set aside another try. */
  async revive(): Promise<void> {
    await this.#database.query(`UPDATE ${this.#table} SET dead_reason = NULL WHERE dead_reason IS NOT NULL`);
  }

  async backlog(): Promise<Backlog> {
    const [backlog] = await this.#database.poll<Backlog>(
      `SELECT count(*) - count(dead_reason) AS pending, count(dead_reason) AS dead,
              greatest(0, extract(epoch FROM now() - min(time) FILTER (WHERE dead_reason IS NULL)))::float8 AS "lagSeconds"
       FROM (SELECT time, dead_reason FROM ${this.#table} ORDER BY position LIMIT 100000) oldest`,
    );
    return backlog as Backlog;
  }

  /**
   * Publishes the oldest events, at least once each, and says whether more may wait. One replica
   * relays at a time, which keeps the order.
   */
  relayTo(publisher: Publisher): Promise<'more' | 'done'> {
    return this.#database.transaction(async (transaction) => {
      const [lock] = await transaction.query<{ held: boolean }>(
        'SELECT pg_try_advisory_xact_lock(hashtextextended($1, 0)) AS held',
        [`rootline relay ${this.#table}`],
      );
      if (!lock?.held) return 'done';

      const events = await transaction.query<EventRecord & { position: number }>(
        `SELECT position, id, topic, key, type, time, trace, data FROM ${this.#table}
         WHERE dead_reason IS NULL ORDER BY position LIMIT ${RELAY_BATCH}`,
      );
      if (events.length === 0) return 'done';
      const dead = await publisher.publish(events.map((event) => ({ ...event, source: this.#source })));
      for (const { event, reason } of dead) {
        await transaction.query(`UPDATE ${this.#table} SET dead_reason = $2 WHERE id = $1`, [
          event.id,
          reason,
        ]);
      }
      await transaction.query(
        `DELETE FROM ${this.#table} WHERE position = ANY($1) AND dead_reason IS NULL`,
        columnsOf(events, 'position'),
      );
      return events.length === RELAY_BATCH ? 'more' : 'done';
    });
  }
}

/** The events of one service, in that service's schema. */
export class Outbox extends EventQueue {
  /** Those that are also to be logged. */
  readonly forLog: EventQueue;

  constructor(database: Database, schema: string) {
    super(database, schema, 'outbox');
    this.forLog = new EventQueue(database, schema, 'log_outbox');
  }

  override async add(transaction: Queryable, events: readonly EventRecord[]): Promise<void> {
    // The log's copy first: outside a transaction, a crash in between must not leave an event unlogged.
    const logged = events.flatMap((event) =>
      event.json === undefined ? [] : { ...event, data: utf8(event.json) },
    );
    await this.forLog.add(transaction, logged);
    await super.add(transaction, events);
  }

  async backlogs(): Promise<Record<'outbox' | 'forLog', Backlog>> {
    return { outbox: await this.backlog(), forLog: await this.forLog.backlog() };
  }

  override async revive(): Promise<void> {
    await Promise.all([super.revive(), this.forLog.revive()]);
  }
}
