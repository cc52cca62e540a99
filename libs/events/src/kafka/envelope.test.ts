import { KEY_CREATED } from '@rootline/contracts';
import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { newEvent, type SourcedEvent } from '../event.ts';
import { fromRecord, toRecord } from './envelope.ts';

const event = { ...newEvent(KEY_CREATED, { name: 'ca/root' }), source: '/rootline/signing' };
const received = (sent: SourcedEvent) => ({
  ...toRecord(sent),
  topic: sent.topic,
  partition: 0,
  offset: '0',
});
const good = received(event);

describe('the envelope', () => {
  it('gives back the event that went in', async () => {
    const changes = fc.record({
      key: fc.string({ unit: 'grapheme' }),
      data: fc.uint8Array(),
      time: fc.date({ noInvalidDate: true }),
    });
    await fc.assert(
      fc.property(changes, (change) => {
        expect(fromRecord(received({ ...event, ...change }))).toEqual({ ...event, ...change });
      }),
    );
  });

  it('has no header for a part of the trace that is absent or no text', () => {
    const { headers } = toRecord({ ...event, trace: { traceparent: 7, 'x-request-id': 'abc' } });
    expect(Object.keys(headers).filter((name) => /trace|request/.test(name))).toEqual(['ce_requestid']);
  });

  it('reads a record without key or value as an event without either', () => {
    expect(fromRecord({ ...good, key: null, value: null })).toMatchObject({
      key: '',
      data: new Uint8Array(),
    });
  });

  it.each([
    ['ce_specversion', '0.3'],
    ['content-type', 'application/cloudevents+json'],
    ...['ce_specversion', 'content-type', 'ce_id', 'ce_source', 'ce_type'].map((name) => [name, undefined]),
    ['ce_id', ''],
    ['ce_type', 'x'.repeat(257)],
  ] as [string, string][])('refuses a record with a spoiled %s', (name, text) => {
    expect(() => fromRecord({ ...good, headers: { ...good.headers, [name]: text } })).toThrow(
      expect.objectContaining({ code: 'EVENT_MALFORMED', message: expect.stringContaining(name) }),
    );
  });
});
