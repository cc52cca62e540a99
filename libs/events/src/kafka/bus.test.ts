import { CERTIFICATE_ISSUED, KEY_CREATED } from '@rootline/contracts';
import { PkiError } from '@rootline/errors';
import { createLogger, Metrics } from '@rootline/platform';
import * as fc from 'fast-check';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { MemoryBroker } from '../../test/memory-broker.ts';
import { subscribe } from '../delivery.ts';
import { newEvent } from '../event.ts';
import { publishTo, recordHandler, startConsumer } from './bus.ts';
import { DEAD_LETTER_TOPIC } from './dead-letters.ts';

const { topic } = KEY_CREATED;
const source = '/rootline/signing';
const event = (name: string, bytes = 0) => ({
  ...newEvent(KEY_CREATED, { name, publicKey: new Uint8Array(bytes) }),
  source,
});
const telemetry = () => ({ logger: createLogger('silent'), metrics: new Metrics() });

let broker: MemoryBroker;
beforeEach(() => void (broker = new MemoryBroker()));

const keysIn = (name: string) => broker.records(name).map(({ headers }) => headers.ce_subject);

describe('publishing', () => {
  it('sends each event to its own topic', async () => {
    await publishTo(broker).publish([
      event('a'),
      { ...newEvent(CERTIFICATE_ISSUED, { serial: '01' }), source },
      event('b'),
    ]);
    expect([keysIn(topic), keysIn(CERTIFICATE_ISSUED.topic)]).toEqual([['a', 'b'], ['01']]);
  });

  it('sends events of any size in order, in batches that a broker takes', async () => {
    const sizes = fc.array(fc.integer({ min: 0, max: 520_000 }), { maxLength: 8 });
    await fc.assert(
      fc.asyncProperty(sizes, async (all) => {
        broker = new MemoryBroker();
        expect(await publishTo(broker).publish(all.map((bytes, n) => event(String(n), bytes)))).toEqual([]);
        expect(keysIn(topic)).toEqual(all.map((_, n) => String(n)));
      }),
      { numRuns: 30 },
    );
  });

  it('sets aside an event that is too large, and sends those behind it', async () => {
    const dead = await publishTo(broker).publish([event('huge', 2_000_000), event('next')]);
    expect(dead.map(({ event, reason }) => [event.key, reason])).toEqual([
      ['huge', 'EVENT_MALFORMED: an event has at most 512 KiB'],
    ]);
    expect(keysIn(topic)).toEqual(['next']);
  });

  it('rejects while the broker is down', async () => {
    broker.isDown = true;
    await expect(publishTo(broker).publish([event('a')])).rejects.toMatchObject({
      code: 'KAFKA_UNAVAILABLE',
    });
  });
});

describe('consuming', () => {
  const consume = (handle: (data: { name: string }) => Promise<void>, given = telemetry()) =>
    recordHandler(broker, 'auditor', [subscribe(KEY_CREATED, handle)], given)(broker.records(topic));
  const reasons = () => broker.records(DEAD_LETTER_TOPIC).map(({ headers }) => headers.rootline_dead_reason);

  it('counts dead letters from zero, so that an alert sees the first', async () => {
    const given = telemetry();
    recordHandler(broker, 'auditor', [], given);
    expect(await given.metrics.registry.metrics()).toContain('{service="auditor",outcome="dead"} 0');
  });

  it('sets poison aside, handles the rest, and counts both', async () => {
    await broker.send(topic, [{ key: null, value: Uint8Array.of(1), headers: {} }]);
    await publishTo(broker).publish([
      { ...event('junk'), data: Uint8Array.of(0xff) },
      event('refused'),
      event('good'),
    ]);
    const handled: string[] = [];
    const given = telemetry();
    await consume(async ({ name }) => {
      if (name === 'refused') throw new PkiError('ISSUER_UNKNOWN', 'not ours');
      handled.push(name);
    }, given);

    expect(handled).toEqual(['good']);
    expect(reasons().map((reason) => reason!.split(':')[0])).toEqual([
      'EVENT_MALFORMED',
      'EVENT_MALFORMED',
      'ISSUER_UNKNOWN',
    ]);
    expect(await given.metrics.registry.metrics()).toMatch(/outcome="handled"} 1\n.*outcome="dead"} 3\n/);
  });

  it('skips a type that it does not know', async () => {
    await publishTo(broker).publish([{ ...event('a'), type: 'rootline.events.v2.KeyCreated' }]);
    const handle = vi.fn();
    await consume(handle);
    expect([handle.mock.calls, reasons()]).toEqual([[], []]);
  });

  it("tries again after an unforeseen error, and keeps that error's words off the topic", async () => {
    await publishTo(broker).publish([event('a')]);
    const handle = vi.fn().mockRejectedValue(new Error('a secret'));
    await consume(handle);
    expect(handle).toHaveBeenCalledTimes(3);
    expect(reasons()).toEqual(["INTERNAL: the consumer's log has the cause"]);
  });

  it('does not count poison as consumed until it is set aside', async () => {
    await broker.send(topic, [{ key: null, value: null, headers: {} }]);
    broker.isDown = true;
    await expect(consume(vi.fn())).rejects.toMatchObject({ code: 'KAFKA_UNAVAILABLE' });
  });

  it("delivers an event again, and sets none aside, while the handler's dependency is down", async () => {
    await publishTo(broker).publish([event('a')]);
    const handle = vi.fn().mockRejectedValueOnce(new PkiError('UNAVAILABLE', 'the log is down'));
    const consumer = startConsumer(broker, 'auditor', [subscribe(KEY_CREATED, handle)], telemetry());
    await vi.waitFor(() => expect(handle).toHaveBeenCalledTimes(2), 60_000).finally(() => consumer.stop());
    expect(reasons()).toEqual([]);
  });
});
