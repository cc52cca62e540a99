import { proveConsistency, verifyCheckpoint } from '@rootline/tlog';
import type { Log } from '../log.ts';
import { listTrees } from '../tree/forest.ts';
import { hashTilesOf, type Tree } from '../tree/tree.ts';
import type { Cosignatures, SignedHead } from './cosignatures.ts';
import { requestCosignature } from './exchange.ts';
import type { RemoteWitness } from './remote-witness.ts';
import { Standing } from './standing.ts';

/** Leaves nothing running when it rejects. */
async function allFinished(work: readonly Promise<void>[]): Promise<void> {
  await Promise.allSettled(work);
  await Promise.all(work);
}

/** Gathers in rounds, so that witnesses of different speeds cosign the same checkpoints. */
export class Gatherer {
  readonly #log: Log;
  readonly #witnesses: readonly RemoteWitness[];
  readonly #cosignatures: Cosignatures;
  readonly #standings = new Map<string, Standing>();
  #lastQuery: Promise<unknown> = Promise.resolve();

  constructor(log: Log, witnesses: readonly RemoteWitness[], cosignatures: Cosignatures) {
    this.#log = log;
    this.#witnesses = witnesses;
    this.#cosignatures = cosignatures;
  }

  /** Rejects for faults of the log's own, never for a witness's. */
  async round(): Promise<void> {
    // Witnesses may know a restored tree at a larger size. Its end is an entry of the events tree, which they cosign.
    const trees = (await listTrees(this.#log.forest)).filter(({ restoredAt }) => !restoredAt);
    await allFinished(trees.map((tree) => this.#gather(tree)));
  }

  async #gather(tree: Tree): Promise<void> {
    const progress = await this.#alone(() => this.#cosignatures.progress(tree.name));
    const { checkpoint, timestamp } = await this.#alone(() => tree.storage.head());
    let head: SignedHead | undefined;
    await allFinished(
      this.#witnesses.map(async (witness) => {
        const last = progress.find((row) => row.witness === witness.id);
        const standing = this.#standingOf(tree, witness);
        standing.showCosigned(last?.timestamp ?? 0);
        if (last?.timestamp === timestamp || !standing.isDue(Date.now())) return;
        head ??= { ...verifyCheckpoint(checkpoint, tree.keys), checkpoint };
        await this.#ask(witness, tree, head, Math.min(last?.size ?? 0, head.size));
      }),
    );
  }

  async #ask(witness: RemoteWitness, tree: Tree, head: SignedHead, oldSize: number): Promise<void> {
    const result = await requestCosignature(witness, head, oldSize, (from) =>
      this.#alone(() => proveConsistency(from, head.size, hashTilesOf(tree))),
    );
    if (result.outcome === 'cosigned') {
      await this.#alone(() => this.#cosignatures.store(tree.name, witness.id, head, result.lines));
    } else if (result.witnessSize !== undefined) {
      // Another replica may have sent it a newer checkpoint meanwhile.
      if (result.witnessSize <= (await this.#alone(() => tree.storage.head())).size) return;
    }
    this.#standingOf(tree, witness).record(result, Date.now());
  }

  #standingOf(tree: Tree, witness: RemoteWitness): Standing {
    const key = `${tree.name} ${witness.name}`;
    const standing = this.#standings.get(key) ?? new Standing(this.#log.context, tree.name, witness.name);
    this.#standings.set(key, standing);
    return standing;
  }

  /** One at a time, which leaves the database's connections to issuance. */
  #alone<Value>(query: () => Promise<Value>): Promise<Value> {
    const value = this.#lastQuery.then(query);
    this.#lastQuery = value.catch(() => undefined);
    return value;
  }
}
