import { entryLeafHash, leafHash, parseDataTile, parseEntryBundle } from '@rootline/tlog';

export interface TreeKind {
  /** The level under which its records are served. */
  readonly recordLevel: 'data' | 'entries';
  /** Of a run of stored records. */
  leafHashesOf(records: Uint8Array): Uint8Array[];
}

export const KINDS = {
  certificates: { recordLevel: 'data', leafHashesOf: (records) => parseDataTile(records).map(entryLeafHash) },
  events: { recordLevel: 'entries', leafHashesOf: (records) => parseEntryBundle(records).map(leafHash) },
} as const satisfies Record<string, TreeKind>;

export type KindName = keyof typeof KINDS;
