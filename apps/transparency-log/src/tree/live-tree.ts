import type { InclusionProof } from '@rootline/contracts';
import type { ServiceContext } from '@rootline/host';
import { Batcher } from '@rootline/platform';
import type { EntryPlace } from '@rootline/tlog';
import { type Proof, proveFromStorage } from './proofs.ts';
import { type Sequenced, Sequencer, type Submission } from './sequencer.ts';
import type { Tree } from './tree.ts';

/** An entry that a durable checkpoint covers. */
export interface Included extends EntryPlace, Proof {
  readonly tree: Tree;
}

export function toInclusionProof({
  index,
  timestamp,
  hashes,
  checkpoint,
}: Included): Omit<InclusionProof, '$typeName'> {
  return { index: BigInt(index), timestamp: BigInt(timestamp), hashes, checkpoint };
}

/** A tree as one process reads it and adds to it. */
export class LiveTree {
  readonly tree: Tree;
  readonly sequencer: Sequencer;
  readonly #lookups: Batcher<Uint8Array, EntryPlace | undefined>;

  constructor(tree: Tree, { metrics, instanceId }: ServiceContext) {
    const size = metrics.gauge('log_tree_size', 'Entries, as last committed here.', ['tree']);
    const rounds = metrics.counter('log_rounds_total', 'Checkpoints committed here.', ['tree']);
    // An alert on a count that stands still needs the count, also if no round has succeeded since the start.
    rounds.inc({ tree: tree.name }, 0);
    this.tree = tree;
    this.#lookups = new Batcher({ name: 'a log lookup', run: (keys) => tree.storage.find(keys) });
    this.sequencer = new Sequencer(tree, {
      writer: instanceId,
      now: () => Date.now(),
      onCommit(head) {
        size.set({ tree: tree.name }, head.size);
        rounds.inc({ tree: tree.name });
      },
    });
  }

  /** Any replica can answer this, and it believes the stored row. */
  placeOf(duplicateKey: Uint8Array): Promise<EntryPlace | undefined> {
    return this.#lookups.submit(duplicateKey);
  }

  async find(submission: Submission): Promise<Included | undefined> {
    const place = await this.placeOf(submission.duplicateKey);
    return place && this.#proved(submission, place);
  }

  /** A repeat gets its first place. */
  async append(submission: Submission): Promise<Included> {
    return this.#proved(submission, await this.sequencer.append(submission));
  }

  async #proved(submission: Submission, { proof, ...place }: Sequenced): Promise<Included> {
    const { tree } = this;
    return {
      tree,
      ...place,
      ...(proof ?? (await proveFromStorage(tree, place.index, submission.encode(place).leafHash))),
    };
  }
}
