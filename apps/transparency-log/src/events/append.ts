import { type AppendEventRequest, assertLabel, type Caller } from '@rootline/contracts';
import { sha256 } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { sourceOf } from '@rootline/events';
import {
  encodeBundleEntry,
  encodeEventEntry,
  type EventEntry,
  leafHash,
  parseEventEntry,
} from '@rootline/tlog';
import type { Included } from '../tree/live-tree.ts';
import type { Series } from '../tree/series.ts';

function parseData(json: string): EventEntry['data'] {
  try {
    return JSON.parse(json) as EventEntry['data'];
  } catch {
    throw new PkiError('EVENT_MALFORMED', "the event's data is not JSON");
  }
}

/** The source is the authenticated caller, so no service can log an event as another. */
export async function appendEvent(
  events: Series,
  { id, type, time, data }: Omit<AppendEventRequest, '$typeName'>,
  caller: Caller,
): Promise<{ included: Included; entry: Uint8Array }> {
  assertLabel('id', id);
  assertLabel('type', type);
  const event = { source: sourceOf(caller), type, id, time, data: parseData(data) };
  const entryAt = (loggedAt: number): Uint8Array => encodeEventEntry({ ...event, loggedAt });
  // As long as the real one, so that nothing can fail within a round, where it would fail the others too.
  const timeless = entryAt(0);
  parseEventEntry(timeless);

  const included = await events.append({
    duplicateKey: sha256(timeless),
    encode({ timestamp }) {
      const entry = entryAt(timestamp);
      return { record: encodeBundleEntry(entry), leafHash: leafHash(entry) };
    },
  });
  return { included, entry: entryAt(included.timestamp) };
}
