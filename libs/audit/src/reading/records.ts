import {
  encodeBundleEntry,
  encodeTileEntry,
  entryLeafHash,
  leafHash,
  type LogEntry,
  parseDataTile,
  parseEntryBundle,
} from '@rootline/tlog';

/** How a kind of tree serves its entries. */
export interface RecordFormat<Entry> {
  readonly level: 'data' | 'entries';
  readonly parse: (tile: Uint8Array) => Entry[];
  readonly encode: (entry: Entry) => Uint8Array;
  readonly leafHash: (entry: Entry) => Uint8Array;
}

export const CERTIFICATES: RecordFormat<LogEntry> = {
  level: 'data',
  parse: parseDataTile,
  encode: encodeTileEntry,
  leafHash: entryLeafHash,
};
export const EVENTS: RecordFormat<Uint8Array> = {
  level: 'entries',
  parse: parseEntryBundle,
  encode: encodeBundleEntry,
  leafHash,
};
