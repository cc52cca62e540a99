import type { Job, ServiceContext } from '@rootline/host';
import { waitAtMost } from '@rootline/platform';
import type { Queryable } from '@rootline/store';
import type { Enrollment, Observer } from '../ports.ts';

const DEADLINE_MS = 10_000;
const AT_ONCE = 32;
const ROUNDS_PER_RUN = 20;

// The claim itself sets the next try, 15 s to an hour on, so a crash loses nothing.
const CLAIM = `
  UPDATE enrollment.deliveries SET tries = tries + 1, due_at = now() + least(15 * 2 ^ least(tries, 10), 3600) * interval '1 s'
  WHERE observer = $1 AND id = ANY (array(
    SELECT id FROM enrollment.deliveries WHERE observer = $1 AND due_at <= now() ORDER BY due_at LIMIT ${AT_ONCE} FOR UPDATE SKIP LOCKED
  ))
  RETURNING enrollment, created_at < now() - interval '24 h' AS "isLastTry"`;

/** A durable queue for each observer, so that none can hold up issuance or another observer. */
export class Deliveries {
  readonly #context: ServiceContext;
  readonly #observers: readonly Observer[];

  constructor(context: ServiceContext, observers: readonly Observer[]) {
    this.#context = context;
    this.#observers = observers;
  }

  async add(transaction: Queryable, enrollment: Enrollment): Promise<void> {
    await transaction.query(
      'INSERT INTO enrollment.deliveries (observer, id, enrollment) SELECT unnest($1::text[]), $2, $3',
      [this.#observers.map(({ name }) => name), enrollment.id, JSON.stringify(enrollment)],
    );
  }

  get jobs(): Job[] {
    return this.#observers.map((observer) => ({
      name: `notify ${observer.name}`,
      intervalMs: 2000,
      run: () => this.#drain(observer),
    }));
  }

  async #drain(observer: Observer): Promise<void> {
    for (let round = 0; round < ROUNDS_PER_RUN; round++) {
      const due = await this.#context.database.poll<{ enrollment: Enrollment; isLastTry: boolean }>(CLAIM, [
        observer.name,
      ]);
      const delivered = await Promise.all(
        due.map(({ enrollment, isLastTry }) => this.#deliver(observer, enrollment, isLastTry)),
      );
      if (due.length < AT_ONCE || delivered.includes(false)) return;
    }
  }

  async #deliver(observer: Observer, enrollment: Enrollment, isLastTry: boolean): Promise<boolean> {
    const { database, logger, metrics } = this.#context;
    const { id } = enrollment;
    let outcome = 'delivered';
    try {
      const observed = Promise.try(() => observer.observe(enrollment, AbortSignal.timeout(DEADLINE_MS)));
      if (
        !(await waitAtMost(
          DEADLINE_MS,
          observed.then(() => true),
        ))
      )
        throw new Error('it gave no answer in time');
    } catch (error) {
      outcome = isLastTry ? 'dropped' : 'failed';
      logger[isLastTry ? 'error' : 'warn'](
        { err: error, observer: observer.name, serial: id, outcome },
        'an observer failed',
      );
    }
    metrics
      .counter('device_notifications_total', 'Tries to tell an observer.', ['observer', 'outcome'])
      .inc({ observer: observer.name, outcome });
    if (outcome !== 'failed')
      await database.query('DELETE FROM enrollment.deliveries WHERE observer = $1 AND id = $2', [
        observer.name,
        id,
      ]);
    return outcome === 'delivered';
  }
}
