import type { EntryPlace, TileHash, TileId } from '@rootline/tlog';

export interface StoredHead {
  readonly size: number;
  readonly timestamp: number;
  readonly checkpoint: string;
}

export interface StoredEntry extends EntryPlace {
  readonly duplicateKey: Uint8Array;
  readonly leafHash: Uint8Array;
  readonly record: Uint8Array;
}

export interface Round {
  /** From `takeOver`. */
  readonly epoch: number;
  readonly previous: StoredHead;
  /** That of the previous head's last entry, if it has one. */
  readonly previousLeafHash: Uint8Array | undefined;
  readonly next: StoredHead;
  readonly entries: readonly StoredEntry[];
  readonly tileHashes: readonly TileHash[];
}

/** One tree's storage. What can be read from it is covered by a committed checkpoint. */
export interface TreeStorage {
  head(): Promise<StoredHead & { readonly isFrozen: boolean }>;

  /** A run of records. Undefined unless all of them exist. */
  records(start: number, count: number): Promise<Uint8Array | undefined>;

  indexOfLeaf(leafHash: Uint8Array): Promise<number | undefined>;

  /** Undefined unless the whole of the tile's width exists. */
  tile(id: TileId): Promise<Uint8Array | undefined>;

  /** Where each key's entry stands, if it does. */
  find(duplicateKeys: readonly Uint8Array[]): Promise<(EntryPlace | undefined)[]>;

  /**
   * Makes `writer` the only one that can commit, unless another holds the lease or the tree is frozen.
   * Once it resolves, every commit of an earlier epoch has either happened, and shows in the head, or never will.
   */
  takeOver(writer: string): Promise<(StoredHead & { readonly epoch: number }) | undefined>;

  /**
   * Stores all of the round or nothing, only if its epoch, previous head and last leaf are still as stored, and
   * extends the lease; durable once it resolves. After a rejection it may or may not have
   * happened: take over again before going on.
   */
  commit(round: Round): Promise<'stored' | 'conflict'>;

  /** Ends the lease early, so that another replica need not wait for it. */
  release(writer: string): Promise<void>;
}
