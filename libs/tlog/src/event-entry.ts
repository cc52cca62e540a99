// Entries of the events tree: one JSON object each, in UTF-8. The tree covers the bytes, so none is re-encoded.
import { utf8 } from '@rootline/codec';
import { PkiError } from '@rootline/errors';

export interface EventEntry {
  /** The log's own time, in milliseconds since the epoch. */
  readonly loggedAt: number;
  /** The service, as the log authenticated it, such as `/rootline/ca`. */
  readonly source: string;
  /** Such as `rootline.events.v1.CertificateRevoked`. */
  readonly type: string;
  readonly id: string;
  /** When it happened by the service's clock, in RFC 3339. */
  readonly time: string;
  /** The message in protobuf's JSON form. */
  readonly data: Readonly<Record<string, unknown>>;
}

const MAX_ENTRY_BYTES = 65_535;

const strictUtf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export function encodeEventEntry({ loggedAt, source, type, id, time, data }: EventEntry): Uint8Array {
  const entry = utf8(JSON.stringify({ loggedAt: new Date(loggedAt), source, type, id, time, data }));
  if (entry.length > MAX_ENTRY_BYTES)
    throw new PkiError('LOG_ENTRY_MALFORMED', `an event's entry has at most ${MAX_ENTRY_BYTES} bytes`);
  return entry;
}

/** Members that a later version adds are ignored. */
export function parseEventEntry(entry: Uint8Array): EventEntry {
  let value: unknown;
  try {
    value = JSON.parse(strictUtf8.decode(entry));
  } catch {
    throw new PkiError('LOG_ENTRY_MALFORMED', "an event's entry is JSON in UTF-8");
  }
  const fields = isObject(value) ? value : {};
  const text = (name: string): string => {
    const member = fields[name];
    if (typeof member !== 'string')
      throw new PkiError('LOG_ENTRY_MALFORMED', `the event lacks the text "${name}"`);
    return member;
  };
  const timeOf = (name: string): number => {
    const time = Date.parse(text(name));
    if (Number.isNaN(time)) throw new PkiError('LOG_ENTRY_MALFORMED', `the event's "${name}" is not a time`);
    return time;
  };
  const loggedAt = timeOf('loggedAt');
  timeOf('time');
  const { data } = fields;
  if (!isObject(data)) throw new PkiError('LOG_ENTRY_MALFORMED', 'the event lacks the object "data"');
  return { loggedAt, source: text('source'), type: text('type'), id: text('id'), time: text('time'), data };
}
