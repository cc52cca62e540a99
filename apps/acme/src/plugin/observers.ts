import { Loop } from '@rootline/platform';
import { z } from 'zod';
import type { Parts } from './parts.ts';
import type { AcmeEvent, Observer } from './ports.ts';

interface Row {
  readonly position: number;
  readonly event: AcmeEvent;
}

const AT_ONCE = 16;
const POLL_MS = 250;

// The lease outlasts the longest deadline. After a crash, its end brings the event back.
const CLAIM = `
  WITH claimed AS (
    UPDATE acme.events SET due_at = now() + interval '70 s' WHERE position = ANY (array(
      SELECT position FROM acme.events WHERE observer = $1 AND due_at <= now()
      ORDER BY due_at, position LIMIT ${AT_ONCE} FOR UPDATE SKIP LOCKED
    )) RETURNING position, event
  ) SELECT * FROM claimed ORDER BY position`;
const FORGET = 'DELETE FROM acme.events WHERE position = $1';
const PUT_OFF = `
  UPDATE acme.events SET tries = tries + 1, due_at = now() + interval '1 s' * 2 ^ least(tries, 8) WHERE position = $1`;

/**
 * From now on, events are kept for these observers. One that no replica has had for a week is dropped, so that a
 * removed observer fills no disk, while a rollback or a replica with older code loses nothing.
 */
export async function enrolObservers({
  options: { observers = [] },
  database,
  logger,
}: Parts): Promise<void> {
  await database.query(
    `INSERT INTO acme.observers (name) SELECT * FROM unnest($1::text[]) ORDER BY 1
     ON CONFLICT (name) DO UPDATE SET seen_at = now()`,
    [observers.map(({ name }) => name)],
  );
  const dropped = await database.query<{ name: string }>(
    `DELETE FROM acme.observers WHERE seen_at < now() - interval '7 days' RETURNING name`,
  );
  for (const { name } of dropped)
    logger.warn({ observer: name }, 'an absent observer was dropped with its events');
}

export function startDelivery({ database, calls, logger }: Parts, observer: Observer): Loop {
  const port = `the observer ${observer.name}`;

  async function deliver({ position, event }: Row): Promise<boolean> {
    const isTaken = await calls
      .ask(port, z.undefined(), (signal) => observer.observe(event, signal))
      .then(
        () => true,
        () => false,
      );
    await database.query(isTaken ? FORGET : PUT_OFF, [position]);
    return isTaken;
  }

  return new Loop({
    name: port,
    logger,
    intervalMs: POLL_MS,
    async step(stopping) {
      // An observer that takes nothing is asked for one batch a poll, however long its backlog is.
      for (let hasMore = true; hasMore && !stopping.aborted;) {
        const rows = await database.poll<Row>(CLAIM, [observer.name]);
        hasMore = (await Promise.all(rows.map(deliver))).includes(true);
      }
    },
  });
}
