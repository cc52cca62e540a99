import { concatBytes, utf8 } from '@rootline/codec';
import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { encodeBundleEntry, parseEntryBundle } from './entry-bundle.ts';
import { encodeEventEntry, parseEventEntry } from './event-entry.ts';

const TEXT =
  '{"loggedAt":"1970-01-01T00:00:00.005Z","source":"/s","type":"t","id":"i","time":"2030-01-01T00:00:00Z","data":{"a":1}}';
const event = { loggedAt: 5, source: '/s', type: 't', id: 'i', time: '2030-01-01T00:00:00Z', data: { a: 1 } };

// The log finds a repeat by these bytes, so a change to them would log old events again.
it('has a fixed form', () => {
  expect(encodeEventEntry(event)).toEqual(utf8(TEXT));
});

it.each([
  ['"loggedAt":"1970', '"loggedAt":"x'],
  ['"source":"/s",', ''],
  ['"i"', '1'],
  ['{"a":1}', 'null'],
  ['{"loggedAt"', '\ufeff{"loggedAt"'],
  [TEXT, '[]'],
])('refuses %s turned into %s', (from, to) => {
  expect(() => parseEventEntry(utf8(TEXT.replace(from, to)))).toThrow(
    expect.objectContaining({ code: 'LOG_ENTRY_MALFORMED' }),
  );
});

it('reads back any bundle of events, and none that is cut short', async () => {
  const subjects = fc.array(fc.string({ unit: 'binary' }), { minLength: 1 });
  const property = fc.property(subjects, (texts) => {
    const events = texts.map((subject) => ({ ...event, data: { subject } }));
    const bundle = concatBytes(...events.map((one) => encodeBundleEntry(encodeEventEntry(one))));
    expect(parseEntryBundle(bundle).map(parseEventEntry)).toEqual(events);
    expect(() => parseEntryBundle(bundle.subarray(0, -1))).toThrow(
      expect.objectContaining({ kind: 'invalid' }),
    );
  });
  await fc.assert(property);
});

it('refuses a bundle of more than 256', () => {
  expect(() => parseEntryBundle(new Uint8Array(2 * 257))).toThrow(
    expect.objectContaining({ code: 'TILE_MALFORMED' }),
  );
});
