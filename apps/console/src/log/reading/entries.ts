import {
  CERTIFICATES,
  checkingEntry,
  EVENTS,
  MAX_RECORD_TILE_BYTES,
  missing,
  openEntry,
  openEvent,
  type RecordFormat,
  type VerifiedTree,
} from '@rootline/audit/reading';
import { PkiError } from '@rootline/errors';
import {
  certificateProofExtra,
  type EventEntry,
  type LogEntry,
  parseEventEntry,
  TILE_WIDTH,
  tilePath,
  tileWidthAt,
} from '@rootline/tlog';
import { type Certificate, parseCertificate } from '@rootline/x509';
import { server } from './source.ts';

interface Place {
  readonly index: number;
  readonly loggedAt: number;
  /** What its proof file needs to rebuild the leaf. */
  readonly extra: Uint8Array;
}

export interface CertificateEntry extends Place {
  readonly type: LogEntry['type'];
  readonly certificate: Certificate;
}

export interface LoggedEvent extends Place {
  readonly type: 'event';
  readonly event: EventEntry;
}

export type Entry = CertificateEntry | LoggedEvent;

/** For an index below the tree's size. Only the entry that is asked for is parsed. */
export type EntryReader = (index: number) => Promise<Entry>;

/** A page lies in two at most, and a tile of certificates has megabytes. */
const KEPT_TILES = 3;

function recordsOf<Item>(
  readTile: (tile: number) => Promise<readonly Item[]>,
): (index: number) => Promise<Item> {
  const tiles = new Map<number, Promise<readonly Item[]>>();
  return async (index) => {
    const number = Math.floor(index / TILE_WIDTH);
    const tile = tiles.get(number) ?? readTile(number);
    tiles.delete(number);
    tiles.set(number, tile);
    if (tiles.size > KEPT_TILES) tiles.delete(tiles.keys().next().value as number);
    tile.catch(() => tiles.delete(number));
    const record = (await tile)[index % TILE_WIDTH];
    if (record === undefined) throw new PkiError('TILE_MALFORMED', `the tile lacks entry ${index}`);
    return record;
  };
}

export const eventEntry = (index: number, extra: Uint8Array, event = parseEventEntry(extra)): Entry => ({
  type: 'event',
  index,
  extra,
  event,
  loggedAt: event.loggedAt,
});

export const certificateEntry = (
  index: number,
  { type, timestamp }: Pick<LogEntry, 'type' | 'timestamp'>,
  certificate: Certificate,
): Entry => ({ type, index, certificate, loggedAt: timestamp, extra: certificateProofExtra(timestamp) });

export function verifiedEntries(tree: VerifiedTree): EntryReader {
  const records = <Item>(format: RecordFormat<Item>): ((index: number) => Promise<Item>) =>
    recordsOf(async (tile) => (await tree.batch(format, tile * TILE_WIDTH)).entries);
  if (tree.head.tree.kind === 'events') {
    const read = records(EVENTS);
    return async (index) => {
      const record = await read(index);
      return eventEntry(index, record, await openEvent(tree, index, record));
    };
  }
  const read = records(CERTIFICATES);
  return async (index) => {
    const entry = await read(index);
    // The tree does not cover a precertificate, which is therefore compared with what it does cover.
    const certificate = await checkingEntry({ tree, format: CERTIFICATES, index, entry }, () =>
      openEntry(entry, index, tree.head),
    );
    return certificateEntry(index, entry, certificate);
  };
}

/** Whatever the server says. */
export function unverifiedEntries(prefix: string, kind: string, size: number): EntryReader {
  const records = <Item>({ level, parse }: RecordFormat<Item>): ((index: number) => Promise<Item>) =>
    recordsOf(async (index) => {
      const path = `${prefix}/${tilePath({ level, index, width: tileWidthAt(size, level, index) })}`;
      const bytes = await server.read(path, MAX_RECORD_TILE_BYTES);
      if (!bytes) throw missing(server, path);
      return parse(bytes);
    });
  if (kind === 'events') {
    const read = records(EVENTS);
    return async (index) => eventEntry(index, await read(index));
  }
  const read = records(CERTIFICATES);
  return async (index) => {
    const entry = await read(index);
    const der = entry.type === 'certificate' ? entry.certificate : entry.precertificate;
    return certificateEntry(index, entry, parseCertificate(der));
  };
}
