import { bytesEqual, toHex } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import { Batcher } from '@rootline/platform';
import { type EntryPlace, type Frontier, signCheckpoint, verifyCheckpoint } from '@rootline/tlog';
import { KINDS } from './kinds.ts';
import type { Proof } from './proofs.ts';
import { recoverRightEdge, type RightEdge } from './recover.ts';
import type { StoredEntry, StoredHead } from './storage.ts';
import type { Tree } from './tree.ts';

export interface Submission {
  /** Submissions with one key make one entry. */
  readonly duplicateKey: Uint8Array;
  encode(place: EntryPlace): Pick<StoredEntry, 'record' | 'leafHash'>;
}

export interface Sequenced extends EntryPlace {
  /** Absent for an entry of an earlier round, whose proof must be read from storage. */
  readonly proof?: Proof;
}

export interface SequencerOptions {
  readonly writer: string;
  readonly now: () => number;
  readonly onCommit: (head: StoredHead) => void;
}

interface WriterState extends RightEdge {
  readonly epoch: number;
  readonly head: StoredHead;
  /** When it was last rebuilt from storage. */
  readonly readAt: number;
}

// Each commit compares the head and the last leaf. The rest of the right edge is read again this often.
const REREAD_MS = 60_000;

// Covers rounds within one millisecond, and the skew between replicas at a takeover.
const CLOCK_TOLERANCE_MS = 1000;

// A round costs two signatures and a commit, whatever its size.
const paceMs = (size: number): number => Math.min(40, 10 * (size - 1));

/** Each head is later than the last (RFC 6962 §3.5), and none is dated far in the future. */
function nextTimestamp(previous: number, now: number): number {
  if (now < previous - CLOCK_TOLERANCE_MS) {
    const seconds = Math.ceil((previous - now) / 1000);
    throw new PkiError(
      'LOG_CLOCK_BEHIND',
      `The clock is ${seconds} s behind the log's last checkpoint; correct the clock, or wait until it has caught up.`,
    );
  }
  return Math.max(now, previous + 1);
}

/** Appends in rounds: number the entries, sign the new head, commit both, and only then answer. */
export class Sequencer {
  readonly #tree: Tree;
  readonly #options: SequencerOptions;
  readonly #rounds: Batcher<Submission | 'refresh', Sequenced | undefined>;
  /** Set only while it is known to equal what was stored. */
  #state: WriterState | undefined;
  /** Outlives failures: storage may be ahead of it, and never behind. */
  #seen: Frontier | undefined;

  constructor(tree: Tree, options: SequencerOptions) {
    this.#tree = tree;
    this.#options = options;
    this.#rounds = new Batcher({ name: `the ${tree.name} tree`, run: (items) => this.#run(items), paceMs });
  }

  /** Checks the stored tree without becoming its writer. */
  async verifyStorage(): Promise<void> {
    await this.#recover(await this.#tree.storage.head());
  }

  /** Resolves once a durable checkpoint covers the entry. After a rejection, submit it again. */
  async append(submission: Submission): Promise<Sequenced> {
    return (await this.#rounds.submit(submission)) as Sequenced;
  }

  /** Signs a new checkpoint even if nothing was added. */
  async refresh(): Promise<void> {
    await this.#rounds.submit('refresh');
  }

  async stop(): Promise<void> {
    await this.#rounds.settled();
    await this.#tree.storage.release(this.#options.writer);
  }

  async #run(items: readonly (Submission | 'refresh')[]): Promise<(Sequenced | undefined)[]> {
    const submissions = new Map<string, Submission>();
    for (const item of items) if (item !== 'refresh') submissions.set(toHex(item.duplicateKey), item);
    const round = (state: WriterState): Promise<Map<string, Sequenced> | undefined> =>
      this.#round(state, [...submissions.values()], items.includes('refresh'));

    // After any failure the next round starts from storage, never from memory.
    const isFresh = this.#state && Math.abs(this.#options.now() - this.#state.readAt) < REREAD_MS;
    const remembered = isFresh ? this.#state : undefined;
    this.#state = undefined;
    const results = (remembered && (await round(remembered))) ?? (await round(await this.#takeOver()));
    if (!results) throw await this.#whyNotWriter();
    return items.map((item) => (item === 'refresh' ? undefined : results.get(toHex(item.duplicateKey))));
  }

  async #takeOver(): Promise<WriterState> {
    const head = await this.#tree.storage.takeOver(this.#options.writer);
    if (!head) throw await this.#whyNotWriter();
    return { epoch: head.epoch, head, readAt: this.#options.now(), ...(await this.#recover(head)) };
  }

  async #recover(head: StoredHead): Promise<RightEdge> {
    const edge = await recoverRightEdge(this.#tree, head, this.#seen);
    this.#seen = edge.frontier;
    return edge;
  }

  async #whyNotWriter(): Promise<PkiError> {
    const { name, storage } = this.#tree;
    return (await storage.head()).isFrozen
      ? new PkiError('LOG_FROZEN', `the ${name} tree is frozen, and takes no more entries`)
      : new PkiError('LOG_NOT_WRITER', `another replica writes the ${name} tree`);
  }

  /** Resolves with undefined if another writer has taken over since `state` was read. */
  async #round(
    state: WriterState,
    submissions: readonly Submission[],
    mustSign: boolean,
  ): Promise<Map<string, Sequenced> | undefined> {
    const { storage, keys, signers } = this.#tree;
    const results = new Map<string, Sequenced>();
    const earlier = await storage.find(submissions.map(({ duplicateKey }) => duplicateKey));
    const fresh = submissions.filter(({ duplicateKey }, position) => {
      const place = earlier[position];
      if (place) results.set(toHex(duplicateKey), place);
      return !place;
    });
    if (fresh.length === 0 && !mustSign) {
      this.#state = state;
      return results;
    }

    const timestamp = nextTimestamp(state.head.timestamp, this.#options.now());
    const entries = fresh.map((submission, position): StoredEntry => {
      const place = { index: state.head.size + position, timestamp };
      const { record, leafHash } = submission.encode(place);
      // Hashed twice, once from the bytes to be stored: a wrong hash in a signed tree is there for good.
      const [again] = KINDS[this.#tree.kind].leafHashesOf(record);
      if (!again || !bytesEqual(again, leafHash)) throw new Error('an entry hashed two ways');
      return { ...place, duplicateKey: submission.duplicateKey, record, leafHash };
    });
    const grown = state.frontier.extend(entries.map(({ leafHash }) => leafHash));
    const { size, root } = grown.frontier;
    const checkpoint = await signCheckpoint({ origin: keys.origin, size, root, timestamp }, signers);
    assertSoundlySigned(checkpoint, this.#tree);

    const head = { size, timestamp, checkpoint };
    const { epoch, head: previous, lastLeafHash: previousLeafHash } = state;
    const outcome = await storage.commit({
      epoch,
      previous,
      previousLeafHash,
      next: head,
      entries,
      tileHashes: grown.tileHashes,
    });
    if (outcome === 'conflict') return undefined;

    const lastLeafHash = entries.at(-1)?.leafHash ?? previousLeafHash;
    this.#state = { ...state, head, frontier: grown.frontier, lastLeafHash };
    this.#seen = grown.frontier;
    this.#options.onCommit(head);
    for (const { duplicateKey, index } of entries) {
      results.set(toHex(duplicateKey), {
        index,
        timestamp,
        proof: { hashes: grown.proofFor(index), checkpoint },
      });
    }
    return results;
  }
}

/** A stored checkpoint with a bad signature would stop the log for good. */
function assertSoundlySigned(checkpoint: string, tree: Tree): void {
  try {
    verifyCheckpoint(checkpoint, tree.keys);
  } catch (cause) {
    throw new PkiError('UNAVAILABLE', 'the signing service returned a bad checkpoint signature', { cause });
  }
}
