import { KEY_CREATED } from '@rootline/contracts';
import { PkiError } from '@rootline/errors';
import { continueTrace, createLogger, currentTrace, withTrace } from '@rootline/platform';
import { migrate } from '@rootline/store';
import { startTestDatabase, type TestDatabase } from '@rootline/store/testing';
import * as fc from 'fast-check';
import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { deliverTo, subscribe } from './delivery.ts';
import { type EventRecord, newEvent } from './event.ts';
import { Outbox, OUTBOX_MIGRATIONS } from './outbox.ts';

let postgres: TestDatabase;
let outbox: Outbox;
beforeAll(async () => {
  postgres = await startTestDatabase();
  await migrate(postgres.database, 'test', [OUTBOX_MIGRATIONS]);
  outbox = new Outbox(postgres.database, 'test');
});
beforeEach(async () => void (await postgres.database.query('DELETE FROM test.outbox')));
afterAll(() => postgres[Symbol.asyncDispose]());

const event = (name: string, algorithm = '') => newEvent(KEY_CREATED, { name, algorithm });
const add = (...events: EventRecord[]) => outbox.add(postgres.database, events);
const relayTo = (handle: (data: any) => Promise<unknown>) =>
  outbox.relayTo(deliverTo([subscribe(KEY_CREATED, handle as any)], createLogger('silent')));

describe('the outbox', () => {
  it('keeps no event of a transaction that is rolled back', async () => {
    const failing = postgres.database.transaction(async (transaction) => {
      await outbox.add(transaction, [event('a')]);
      throw new Error('stop');
    });
    await expect(failing).rejects.toThrow('stop');
    expect(await outbox.backlog()).toEqual({ pending: 0, dead: 0, lagSeconds: 0 });
  });

  it('reports how long the oldest event has waited', async () => {
    await add({ ...event('a'), time: new Date(Date.now() - 3_600_000) }, event('b'));
    const { pending, lagSeconds } = await outbox.backlog();
    expect(pending).toBe(2);
    expect(lagSeconds).toBeGreaterThan(3599);
  });

  it('delivers under the trace of the request that caused the event', async () => {
    const trace = continueTrace();
    await add(withTrace(trace, () => event('a')));
    const seen: object[] = [];
    await relayTo(async () => seen.push(currentTrace()));
    expect(seen).toMatchObject([{ traceId: trace.traceId, requestId: trace.requestId }]);
  });

  it("delivers every event, each key's in order, however often the consumer is down", async () => {
    const keys = fc.array(fc.constantFrom('a', 'b', 'c'), { maxLength: 230, size: 'max' });
    await fc.assert(
      fc.asyncProperty(keys, fc.uniqueArray(fc.nat(300), { maxLength: 6 }), async (names, failingCalls) => {
        await add(...names.map((name, number) => event(name, String(number))));
        const firstSeen = new Map<string, string>();
        let calls = 0;
        while ((await outbox.backlog()).pending > 0) {
          await relayTo(async ({ name, algorithm }) => {
            if (failingCalls.includes(calls++)) throw new PkiError('UNAVAILABLE', 'down');
            firstSeen.set(algorithm, name);
          }).catch((error) => expect(error.code).toBe('UNAVAILABLE'));
        }
        for (const key of ['a', 'b', 'c']) {
          const delivered = [...firstSeen]
            .filter(([, name]) => name === key)
            .map(([number]) => Number(number));
          expect(delivered).toEqual([...names.keys()].filter((number) => names[number] === key));
        }
      }),
      { numRuns: 20 },
    );
  });

  it('sets poison aside, and delivers what follows it', async () => {
    await add(
      event('a', 'refused'),
      event('a', 'crashes'),
      { ...event('a'), data: Uint8Array.of(255) },
      event('a', 'good'),
    );
    const handled: string[] = [];
    await relayTo(async ({ algorithm }) => {
      if (algorithm === 'refused') throw new PkiError('KEY_MALFORMED', 'no');
      if (algorithm === 'crashes') throw new Error('hunter2');
      handled.push(algorithm);
    });

    expect(handled).toEqual(['good']);
    expect(await outbox.backlog()).toMatchObject({ pending: 0, dead: 3 });
    const rows = await postgres.database.query<any>('SELECT dead_reason FROM test.outbox ORDER BY position');
    expect(rows.map((row) => row.dead_reason.split(':')[0])).toEqual([
      'KEY_MALFORMED',
      'INTERNAL',
      'EVENT_MALFORMED',
    ]);
    expect(JSON.stringify(rows)).not.toContain('hunter2');
  });

  it('is relayed by one replica at a time', async () => {
    await add(event('a'));
    const handled: string[] = [];
    await relayTo(async () => {
      await relayTo(async () => handled.push('second'));
      handled.push('first');
    });
    expect(handled).toEqual(['first']);
  });
});

it('refuses to add an event that is to be logged without its copy for the log', async () => {
  const adding = new Outbox({} as any, 'ca').addWith('', [], { json: '{}' } as any);
  await expect(adding).rejects.toThrow('needs `add`');
});
