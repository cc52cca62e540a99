import { randomUUID } from 'node:crypto';
import { concatBytes, decodeText, toHex } from '@rootline/codec';
import { sha256 } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { describeFileError, readIfPresent, writeDurably, writing } from '@rootline/platform/files';
import type { Trust } from '@rootline/tlog';
import { z } from 'zod';
import { blaming } from '../misbehaviour.ts';
import { trustOutdated } from '../reading/catalogue.ts';
import { type Head, headOf } from '../reading/heads.ts';
import { isTreeLostToRestore } from '../restores.ts';
import { Ledger } from './ledger.ts';

const File = z.object({
  version: z.literal(1),
  /** Ties the ledger beside it to this very file. */
  seal: z.string(),
  /** Of the roots that told the installation's certificates from foreign ones. */
  roots: z.string(),
  trees: z.record(
    z.string(),
    z.object({ checkpoint: z.string(), timestamp: z.number().default(0), verified: z.int().nonnegative() }),
  ),
  /** When each open discrepancy was first seen. */
  pending: z.record(z.string(), z.int()),
});
type File = z.infer<typeof File>;

const invalid = (file: string, flaw: string): PkiError =>
  new PkiError('AUDIT_STATE_INVALID', `${file} ${flaw}; it was left as it is`);

/** What an auditor remembers. Without a file, it remembers only while it lives. */
export class AuditState implements Disposable {
  readonly ledger: Ledger;
  /** When each open discrepancy was first seen. */
  pending: Map<string, number>;
  readonly #file: string | undefined;
  readonly #trees: Map<string, File['trees'][string]>;
  #roots: string | undefined;

  private constructor(file: string | undefined, ledger: Ledger, saved: File | undefined) {
    this.#file = file;
    this.ledger = ledger;
    this.#trees = new Map(Object.entries(saved?.trees ?? {}));
    this.pending = new Map(Object.entries(saved?.pending ?? {}));
    this.#roots = saved?.roots;
    ledger.keepOnlyIfSealed(saved?.seal);
  }

  static async open(file: string | undefined): Promise<AuditState> {
    if (file === undefined) return new AuditState(file, new Ledger(''), undefined);
    // Once before the lock, so that a wrong path gets no ledger beside it.
    await readState(file);
    const ledger = await writing(`${file}.index`, () => new Ledger(`${file}.index`));
    try {
      return new AuditState(file, ledger, await readState(file));
    } catch (error) {
      ledger[Symbol.dispose]();
      throw error;
    }
  }

  get isNew(): boolean {
    return this.#trees.size === 0;
  }

  /** The saved heads. Under other roots, every entry must be read again. */
  headsUnder(trust: Trust): Head[] {
    const heads = [...this.#trees].map(([name, { checkpoint, timestamp }]) => {
      const tree = trust.trees.find((one) => one.name === name);
      if (!tree) {
        const restored = isTreeLostToRestore(name, timestamp, trust)
          ? ' (if a restore lost it, audit once with --accept-restore)'
          : '';
        throw trustOutdated(`the saved state has a tree "${name}" that it lacks${restored}`);
      }
      return blaming(
        () => headOf(tree, checkpoint),
        (flaw) => invalid(this.#file ?? 'the state', `is damaged, or is that of another log (${flaw})`),
      );
    });
    const roots = toHex(sha256(concatBytes(...trust.roots.map(({ der }) => der))));
    if (roots !== this.#roots) this.readAgain();
    this.#roots = roots;
    return heads;
  }

  /** The saved heads stay, and no certificate is reported twice. */
  readAgain(): void {
    this.ledger.keepOnlyIfSealed(undefined);
  }

  /**
   * After a restore. What the lost entries said is forgotten with them. Without them nothing shows that the
   * remaining entries are those that were seen, so all count as new.
   */
  cutBackTo({ tree: { name }, checkpoint, timestamp }: Head): void {
    this.#trees.set(name, { checkpoint, timestamp, verified: 0 });
    this.readAgain();
  }

  /** Likewise, for trees that were begun after the backup. */
  forgetLostTrees(trust: Trust): void {
    const lost = [...this.#trees].filter(([name, { timestamp }]) =>
      isTreeLostToRestore(name, timestamp, trust),
    );
    for (const [name] of lost) this.#trees.delete(name);
    if (lost.length > 0) this.readAgain();
  }

  verifiedOf(tree: string): number {
    return this.#trees.get(tree)?.verified ?? 0;
  }

  /** `head` extends the saved one, and its first `count` entries are sound. */
  advance({ tree: { name }, checkpoint, timestamp }: Head, count: number): void {
    this.#trees.set(name, { checkpoint, timestamp, verified: Math.max(count, this.verifiedOf(name)) });
    this.ledger.advance(name, count);
  }

  async save(): Promise<void> {
    const file = this.#file;
    if (file === undefined || this.isNew) return;
    const saved: File = {
      version: 1,
      seal: randomUUID(),
      roots: this.#roots ?? '',
      trees: Object.fromEntries(this.#trees),
      pending: Object.fromEntries(this.pending),
    };
    await writing(`${file}.index`, () => this.ledger.commit(saved.seal));
    await writing(file, () => writeDurably(file, `${JSON.stringify(saved, null, 2)}\n`, { mode: 0o644 }));
  }

  [Symbol.dispose](): void {
    this.ledger[Symbol.dispose]();
  }
}

async function readState(file: string): Promise<File | undefined> {
  const bytes = await readIfPresent(file).catch((error: unknown) => {
    throw new PkiError('FILE_UNREADABLE', `cannot read ${file} (${describeFileError(error)})`);
  });
  // As mktemp leaves it.
  if (!bytes?.length) return undefined;
  let value: unknown;
  try {
    value = JSON.parse(decodeText(bytes));
  } catch {
    throw invalid(file, "is not an auditor's state");
  }
  const { data } = File.safeParse(value);
  if (data) return data;
  const isLater = z.object({ version: z.number().gt(1) }).safeParse(value).success;
  throw invalid(file, isLater ? 'was written by a later release' : "is not an auditor's state");
}
