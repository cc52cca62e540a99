import { bytesEqual, concatBytes } from '@rootline/codec';
import {
  formatProofFile,
  Frontier,
  type HashTileReader,
  proveConsistency,
  proveInclusion,
  rootFromTiles,
  TILE_WIDTH,
  type TileId,
  tilePath,
  tileWidthAt,
} from '@rootline/tlog';
import { blaming, type Evidence, Misbehaviour } from '../misbehaviour.ts';
import { type LogSource, missing } from '../sources/source.ts';
import type { Head } from './heads.ts';
import type { RecordFormat } from './records.ts';
import { unzipped } from './streams.ts';

/** Is given each file once it has been verified. */
export type Keeper = (path: string, content: Uint8Array) => Promise<void>;

/** The entries of one tile, whose hashes are in the signed tree. */
export interface Batch<Entry> {
  /** The index of the first. */
  readonly start: number;
  readonly entries: readonly Entry[];
  readonly path: string;
  /** The tile at the width that `path` says. */
  content(): Uint8Array;
}

const HASH_LENGTH = 32;
// Room for a server's error page, which is then kept as evidence.
const MAX_HASH_TILE_BYTES = 64 * 1024;
export const MAX_RECORD_TILE_BYTES = 256 * 1024 * 1024;
const MAX_CACHED_TILES = 64;

const hashAt = (tile: Uint8Array, position: number): Uint8Array =>
  tile.subarray((position % TILE_WIDTH) * HASH_LENGTH, ((position % TILE_WIDTH) + 1) * HASH_LENGTH);

const splitHashes = (tile: Uint8Array): Uint8Array[] =>
  Array.from({ length: TILE_WIDTH }, (_, at) => hashAt(tile, at));

/** A tree at one signed head. It hands out nothing that does not hash up to that head's root. */
export class VerifiedTree {
  readonly head: Head;
  readonly #source: LogSource;
  readonly #keep: Keeper | undefined;
  /** By level. Together they make the root. */
  readonly #partials = new Map<number, Uint8Array>();
  /** The one used longest ago comes first. */
  readonly #fullTiles = new Map<string, Uint8Array>();

  private constructor(source: LogSource, head: Head, keep: Keeper | undefined) {
    this.#source = source;
    this.head = head;
    this.#keep = keep;
  }

  static async open(source: LogSource, head: Head, keep?: Keeper): Promise<VerifiedTree> {
    const tree = new VerifiedTree(source, head, keep);
    const files: Record<string, Uint8Array> = {};
    const root = await rootFromTiles(head.size, async (id) => {
      const hashes = await tree.#fetchHashes(id);
      tree.#partials.set(id.level, hashes);
      return (files[tree.#pathOf(id)] = hashes);
    });
    if (!bytesEqual(root, head.root))
      throw tree.#served('tile-invalid', `${Object.keys(files).join(', ')}: not the signed root`, files);
    for (const [path, hashes] of Object.entries(files)) await keep?.(path, hashes);
    return tree;
  }

  async leafHash(index: number): Promise<Uint8Array> {
    return hashAt(await this.#hashes(0, Math.floor(index / TILE_WIDTH)), index);
  }

  /** What the tree's root was at a size up to its own. */
  rootAt(size: number): Promise<Uint8Array> {
    return rootFromTiles(size, this.#reader);
  }

  consistencyProof(oldSize: number): Promise<Uint8Array[]> {
    return proveConsistency(oldSize, this.head.size, this.#reader);
  }

  /** Against its own head, or one that it is known to extend. */
  async proofFile(index: number, extra: Uint8Array, { size, checkpoint } = this.head): Promise<string> {
    return formatProofFile({
      extra,
      index,
      checkpoint,
      hashes: await proveInclusion(index, size, this.#reader),
    });
  }

  /** From the start of the tile that holds `from`. The next is fetched while the caller works. */
  async *batches<Entry>(format: RecordFormat<Entry>, from = 0): AsyncGenerator<Batch<Entry>> {
    if (from >= this.head.size) return;
    let next: Promise<Batch<Entry>> | undefined = this.batch(format, from);
    while (next) {
      const batch: Batch<Entry> = await next;
      const end = batch.start + TILE_WIDTH;
      next = end < this.head.size ? this.batch(format, end) : undefined;
      // It is awaited in the next turn, if there is one.
      next?.catch(() => undefined);
      yield batch;
    }
  }

  /** The tile that holds the entry `index`. */
  async batch<Entry>(format: RecordFormat<Entry>, index: number): Promise<Batch<Entry>> {
    const id = this.#idOf(format.level, Math.floor(index / TILE_WIDTH));
    const start = id.index * TILE_WIDTH;
    const hashes = await this.#hashes(0, id.index);
    const { path, bytes, width } = await this.#fetch(id, MAX_RECORD_TILE_BYTES);
    const altered = (flaw: string): Misbehaviour =>
      this.#served('entry-altered', `${path}: ${flaw}`, {
        [path]: bytes,
        [this.#pathOf({ ...id, level: 0 })]: hashes,
      });
    const plain = await unzipped(bytes, MAX_RECORD_TILE_BYTES, altered);
    const served = blaming(() => format.parse(plain), altered);
    if (served.length !== width) throw altered(`it has ${served.length} entries instead of ${width}`);
    const entries = served.slice(0, id.width);
    const wrong = entries.findIndex((entry, at) => !bytesEqual(format.leafHash(entry), hashAt(hashes, at)));
    if (wrong >= 0) throw altered(`entry ${start + wrong} is not the one in the signed tree`);
    return {
      start,
      entries,
      path: this.#pathOf(id),
      content: () => concatBytes(...entries.map(format.encode)),
    };
  }

  readonly #reader: HashTileReader = async ({ level, index, width }) =>
    (await this.#hashes(level, index)).subarray(0, width * HASH_LENGTH);

  /** A full tile's root is a hash of the level above. */
  async #hashes(level: number, index: number): Promise<Uint8Array> {
    const id = this.#idOf(level, index);
    if (id.width < TILE_WIDTH) return this.#partials.get(level) as Uint8Array;
    const path = this.#pathOf(id);
    let hashes = this.#fullTiles.get(path);
    if (!hashes) {
      const aboveId = this.#idOf(level + 1, Math.floor(index / TILE_WIDTH));
      const above = await this.#hashes(level + 1, aboveId.index);
      hashes = await this.#fetchHashes(id);
      if (!bytesEqual(Frontier.empty.extend(splitHashes(hashes)).frontier.root, hashAt(above, index))) {
        const files = { [path]: hashes, [this.#pathOf(aboveId)]: above };
        throw this.#served('tile-invalid', `${path} does not hash up to the signed root`, files);
      }
      await this.#keep?.(path, hashes);
    }
    this.#fullTiles.delete(path);
    this.#fullTiles.set(path, hashes);
    if (this.#fullTiles.size > MAX_CACHED_TILES)
      this.#fullTiles.delete(this.#fullTiles.keys().next().value as string);
    return hashes;
  }

  async #fetchHashes(id: TileId): Promise<Uint8Array> {
    const { path, bytes, width } = await this.#fetch(id, MAX_HASH_TILE_BYTES);
    if (bytes.length !== width * HASH_LENGTH)
      throw this.#served('tile-invalid', `${path} does not have ${width} hashes`, { [path]: bytes });
    return bytes.subarray(0, id.width * HASH_LENGTH);
  }

  /** c2sp.org/tlog-tiles: a partial tile may be deleted once the full one exists. */
  async #fetch(id: TileId, maxBytes: number): Promise<{ path: string; bytes: Uint8Array; width: number }> {
    for (const width of new Set([id.width, TILE_WIDTH])) {
      const path = this.#pathOf({ ...id, width });
      const bytes = await this.#source.read(path, maxBytes);
      if (bytes) return { path, bytes, width };
    }
    throw missing(this.#source, this.#pathOf(id));
  }

  #idOf(level: TileId['level'], index: number): TileId {
    return { level, index, width: tileWidthAt(this.head.size, level, index) };
  }

  #pathOf(id: TileId): string {
    return `log/${this.head.tree.name}/${tilePath(id)}`;
  }

  #served(kind: Evidence['kind'], message: string, files: Evidence['files']): Misbehaviour {
    const { tree, checkpoint } = this.head;
    return new Misbehaviour(message, {
      kind,
      basis: 'served',
      tree: tree.name,
      checkpoints: [checkpoint],
      files,
    });
  }
}
