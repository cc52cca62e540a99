import { assertLabel, TREE_FROZEN } from '@rootline/contracts';
import { codeOf, PkiError } from '@rootline/errors';
import { newEvent } from '@rootline/events';
import type { ServiceContext } from '@rootline/host';
import { verifyCheckpoint } from '@rootline/tlog';
import type { KindName } from './kinds.ts';
import { type Included, LiveTree } from './live-tree.ts';
import { nameAfterFreeze, nameAfterRestore } from './names.ts';
import { emptyTree, ensureFirstTree, openTree, storeTree, treeRows } from './open.ts';
import type { Submission } from './sequencer.ts';

/** The trees of one kind. The last takes new entries, and those before it are frozen. */
export class Series {
  readonly kind: KindName;
  readonly #context: ServiceContext;
  /** Oldest first. It only grows, and may lack what another replica has just begun. */
  readonly #trees: LiveTree[] = [];

  readonly #restoredAt = new Map<string, Date>();

  private constructor(context: ServiceContext, kind: KindName) {
    this.#context = context;
    this.kind = kind;
  }

  static async open(context: ServiceContext, kind: KindName): Promise<Series> {
    await ensureFirstTree(context, kind);
    const series = new Series(context, kind);
    await series.reload();
    // Damage is better found now than by the first caller.
    await series.active.sequencer.verifyStorage();
    return series;
  }

  get active(): LiveTree {
    return this.#trees.at(-1) as LiveTree;
  }

  /** Resolves with every tree. */
  async reload(): Promise<readonly LiveTree[]> {
    const rows = await treeRows(this.#context.database, this.kind);
    if (rows.some(({ number, isFrozen }, at) => number !== at + 1 || isFrozen !== at < rows.length - 1))
      throw new PkiError(
        'LOG_STORAGE_DAMAGED',
        `One of the ${this.kind} trees is gone; repair the database.`,
      );
    for (const [at, row] of rows.entries()) {
      if (row.restoredAt) this.#restoredAt.set(row.name, row.restoredAt);
      if (this.#trees[at]) continue;
      const tree = await openTree(this.#context, row);
      // Another reload may have come first, and one tree must have one sequencer.
      // oxlint-disable-next-line typescript/no-unnecessary-condition -- the check above came before an await
      this.#trees[at] ??= new LiveTree(tree, this.#context);
    }
    return this.#trees;
  }

  /** Set if a restore froze the tree, which may have signed checkpoints of a larger size before. */
  restoredAt(name: string): Date | undefined {
    return this.#restoredAt.get(name);
  }

  async named(name: string): Promise<LiveTree | undefined> {
    const matches = ({ tree }: LiveTree): boolean => tree.name === name;
    return (
      this.#trees.find(matches) ??
      (name.startsWith(`${this.kind}-`) ? (await this.reload()).find(matches) : undefined)
    );
  }

  /** False may be out of date, and true rests on a stored row alone. */
  async has(duplicateKey: Uint8Array): Promise<boolean> {
    return (await Promise.all(this.#trees.map((tree) => tree.placeOf(duplicateKey)))).some(Boolean);
  }

  /** What a frozen tree has is not added again. */
  async append(submission: Submission): Promise<Included> {
    const [frozen, { active }] = [this.#trees.slice(0, -1), this];
    for (const tree of frozen) {
      const included = await tree.find(submission);
      if (included) return included;
    }
    try {
      return await active.append(submission);
    } catch (error) {
      if (codeOf(error) !== 'LOG_FROZEN' || (await this.reload()).at(-1) === active) throw error;
      return this.append(submission);
    }
  }

  /** Safe to repeat. Raising the epoch fences a round that is under way, which then goes to the new tree. */
  async freeze(
    live: LiveTree,
    actor: string,
    { restoredAt }: { restoredAt?: Date } = {},
  ): Promise<{ successor: string; size: number }> {
    assertLabel('actor', actor);
    const { database, outbox, publicUrl } = this.#context;
    const { name, keys, storage } = live.tree;
    const number = this.#trees.indexOf(live) + 1;
    if (!(await storage.head()).isFrozen) {
      const nextName = restoredAt
        ? nameAfterRestore(this.kind, { name, origin: keys.origin }, restoredAt)
        : nameAfterFreeze(this.kind, name, publicUrl);
      const next = await emptyTree(this.#context, this.kind, number + 1, nextName);
      await database.transaction(async (transaction) => {
        const [last] = await transaction.query<{ checkpoint: string }>(
          `UPDATE transparency_log.trees SET frozen_at = now(), restored_at = $2, writer_epoch = writer_epoch + 1, writer = NULL
           WHERE name = $1 AND frozen_at IS NULL RETURNING checkpoint`,
          [name, restoredAt],
        );
        if (!last) return;
        const { size, root: rootHash } = verifyCheckpoint(last.checkpoint, keys);
        await storeTree(transaction, next);
        await outbox.add(transaction, [
          newEvent(TREE_FROZEN, {
            tree: name,
            size: BigInt(size),
            rootHash,
            successor: next.name,
            actor,
            isRestored: restoredAt !== undefined,
          }),
        ]);
      });
    }
    const successor = (await this.reload())[number] as LiveTree;
    return { successor: successor.tree.name, size: (await storage.head()).size };
  }

  async stop(): Promise<void> {
    await Promise.all(this.#trees.map(({ sequencer }) => sequencer.stop()));
  }
}
