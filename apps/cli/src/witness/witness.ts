import { bytesEqual, toBase64, toHex, utf8 } from '@rootline/codec';
import { sha256 } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { Batcher, describeFileError, type Telemetry } from '@rootline/platform';
import {
  type AddCheckpoint,
  authenticateCheckpoint,
  cosign,
  type Cosigner,
  judgeCheckpoint,
  originHash,
  parseCheckpoint,
  type SignedTree,
  type Verdict,
  type WitnessedLogs,
} from '@rootline/tlog';

export interface WitnessStore {
  readonly cosigner: Cosigner;
  /** As they were when the store was opened. */
  readonly checkpoints: readonly string[];
  /** Replaces all of them; durable once it resolves. After a rejection it may or may not have happened. */
  save(checkpoints: readonly string[]): Promise<void>;
  /** Resolves with the file, or with undefined if the series is full. The first with an id stands. */
  keepEvidence(series: string, id: string, evidence: object): Promise<string | undefined>;
}

export type Answer =
  | { readonly outcome: 'cosigned'; readonly lines: string }
  | Exclude<Verdict, { outcome: 'consistent' }>;

type Request = AddCheckpoint & { readonly tree: SignedTree };

const CONFLICTS = ['fork', 'unproven', 'smaller'] as const;

export class Witness {
  logs: WitnessedLogs;
  readonly #store: WitnessStore;
  readonly #telemetry: Telemetry;
  /** By origin hash. It keeps logs that are no longer configured, in case they come back. */
  #latest = new Map<string, SignedTree>();
  /** One at a time, so that comparing and storing is one step. */
  readonly #requests = new Batcher<Request, Answer>({
    name: 'the witness',
    maxBatch: 1,
    maxWaiting: 256,
    run: (batch) => Promise.all(batch.map((request) => this.#answer(request))),
  });

  constructor(store: WitnessStore, logs: WitnessedLogs, telemetry: Telemetry) {
    this.#store = store;
    this.logs = logs;
    this.#telemetry = telemetry;
    // A series that first appears at 1 shows no increase.
    for (const kind of CONFLICTS) this.#count(kind, 0);
    for (const checkpoint of store.checkpoints) {
      const tree = parseCheckpoint(checkpoint);
      this.#latest.set(originHash(tree.origin), { ...tree, checkpoint });
    }
  }

  async add(request: AddCheckpoint): Promise<Answer> {
    return this.#requests.submit({ ...request, tree: authenticateCheckpoint(request.checkpoint, this.logs) });
  }

  latest(hash: string): string | undefined {
    return this.#latest.get(hash)?.checkpoint;
  }

  /** The store must stay locked until this resolves. */
  settled(): Promise<void> {
    return this.#requests.settled();
  }

  async #answer(request: Request): Promise<Answer> {
    const { tree } = request;
    const hash = originHash(tree.origin);
    const latest = this.#latest.get(hash);
    const verdict = judgeCheckpoint(latest, tree, request);
    if (verdict.outcome !== 'consistent') {
      if (latest?.size === tree.size && !bytesEqual(latest.root, tree.root))
        await this.#report('fork', latest, request);
      else if (verdict.outcome === 'inconsistent') await this.#report('unproven', latest, request);
      else if (latest && tree.size < latest.size) this.#reportSmaller(latest, tree);
      return verdict;
    }

    const lines = await cosign(tree.text, this.#store.cosigner, Date.now());
    const next = new Map(this.#latest).set(hash, { ...tree, checkpoint: tree.checkpoint + lines });
    // After a failure the lines are dropped. Nobody has seen them, so either state on the disk is safe.
    await this.#store.save([...next.values()].map(({ checkpoint }) => checkpoint)).catch((cause: unknown) => {
      throw new PkiError('UNAVAILABLE', `the witness cannot store its state (${describeFileError(cause)})`);
    });
    this.#latest = next;
    return { outcome: 'cosigned', lines };
  }

  async #report(kind: 'fork' | 'unproven', latest: SignedTree | undefined, request: Request): Promise<void> {
    const { logger } = this.#telemetry;
    const { tree, oldSize, proof } = request;
    const { origin, size } = tree;
    const evidence = {
      ...{ kind, origin, seenAt: new Date().toISOString() },
      ...{ cosigned: latest?.checkpoint, offered: tree.checkpoint, oldSize, proof: proof.map(toBase64) },
    };
    const [series, id] = [`${kind}-${originHash(origin).slice(0, 16)}`, toHex(sha256(utf8(tree.text)))];
    const file = await this.#store
      .keepEvidence(series, id.slice(0, 32), evidence)
      .catch((error: unknown) => logger.error({ err: error, evidence }, 'the evidence could not be stored'));
    const facts = { origin, size, cosignedSize: latest?.size, file };
    this.#count(kind);
    if (kind === 'fork') logger.error(facts, 'the log has signed two different trees of one size');
    else
      logger.error(
        facts,
        "a checkpoint's consistency proof is wrong: the log has forked, or the sender erred",
      );
  }

  #reportSmaller(latest: SignedTree, { origin, size }: SignedTree): void {
    this.#count('smaller');
    this.#telemetry.logger.warn(
      { origin, size, cosignedSize: latest.size },
      'a smaller tree was offered: a late request, or the log has been rolled back',
    );
  }

  #count(kind: (typeof CONFLICTS)[number], by = 1): void {
    this.#telemetry.metrics
      .counter('witness_conflicts_total', 'Signed checkpoints that did not fit the last cosigned one.', [
        'kind',
      ])
      .inc({ kind }, by);
  }
}
