import { setTimeout } from 'node:timers/promises';
import { until } from '../../support/wait.ts';
import type { Target } from '../targets/target.ts';
import { Caller, Setback } from './caller.ts';
import { Ledger } from './ledger.ts';
import { prepareWork } from './work.ts';

const PAUSE_MS = { gentle: 3000, afterSetback: 700, rushing: 20 };
const SLOW_MS = 3000;
const MAX_AT_ONCE = 3;
export const RECOVERY_DEADLINE_MS = 180_000;

const sleep = (milliseconds: number) => setTimeout(milliseconds, undefined, { ref: false });

/** Every kind of work side by side. It is gentle unless something waits for it, so a slow machine gets no more. */
export class Load implements Disposable {
  readonly ledger = new Ledger();
  readonly caller: Caller;
  readonly #abandoned = new AbortController();
  readonly #pieces = new Set<Promise<unknown>>();
  /** By kind of work, when each acknowledged piece was begun. */
  readonly #acknowledged = new Map<string, number[]>();
  #wakeUp = Promise.withResolvers<undefined>();
  /** Each kind hurries until a piece that was begun after this time is acknowledged. */
  #awaitedSince = 0;
  #isFinishing = false;
  #isRushing = false;

  private constructor(target: Target) {
    this.caller = new Caller(target, this.#abandoned.signal);
  }

  static async start(target: Target) {
    const load = new Load(target);
    const work = await prepareWork(target, load.caller, load.ledger);
    for (const [kind, piece] of Object.entries(work)) void load.#repeat(kind, piece);
    return load;
  }

  /** Sends requests without a pause until `action` has ended, so that a fault finds some half done. */
  async rushing<Result>(action: () => Promise<Result>) {
    this.#isRushing = true;
    this.#wake();
    try {
      await until('requests are under way', () => this.caller.underWay >= 2);
      return await action();
    } finally {
      this.#isRushing = false;
    }
  }

  /** Until every kind of work has gone the whole way since this call. Gives the count of each. */
  async untilAllWorks() {
    this.#awaitedSince = performance.now();
    this.#wake();
    const kinds = [...this.#acknowledged.keys()];
    const lacking = () => kinds.filter((kind) => this.#awaitedCount(kind) === 0);
    await until('all works', () => lacking().length === 0, RECOVERY_DEADLINE_MS).catch(() => {
      throw new Error(`this work is no longer acknowledged: ${lacking().join(', ')}`);
    });
    return Object.fromEntries(kinds.map((kind) => [kind, this.#awaitedCount(kind)]));
  }

  /** Resolves once clients have met more failures than `count`. */
  async untilSetback(count: number) {
    await until('a client notices', () => this.caller.setbackCount > count);
  }

  /** Begins nothing more, and waits for what was begun. */
  async finish() {
    this.#isFinishing = true;
    await until('all work has ended', () => this.#pieces.size === 0, RECOVERY_DEADLINE_MS).catch(() =>
      this.ledger.surprises.push(`${this.#pieces.size} pieces of work never ended`),
    );
  }

  [Symbol.dispose]() {
    this.#isFinishing = true;
    this.#abandoned.abort();
  }

  #awaitedCount(kind: string) {
    return this.#acknowledged.get(kind)!.filter((begun) => begun > this.#awaitedSince).length;
  }

  #wake() {
    this.#wakeUp.resolve(undefined);
    this.#wakeUp = Promise.withResolvers();
  }

  async #repeat(kind: string, piece: () => Promise<void>) {
    this.#acknowledged.set(kind, []);
    const own = new Set<Promise<unknown>>();
    while (!this.#isFinishing) {
      const running: Promise<boolean> = this.#attempt(kind, piece).finally(() => {
        own.delete(running);
        this.#pieces.delete(running);
      });
      own.add(running);
      this.#pieces.add(running);
      // One that waits for a lease or a deadline does not hold up the next.
      const succeeded = await Promise.race([running, sleep(SLOW_MS)]);
      if (own.size >= MAX_AT_ONCE) await Promise.race(own);

      const isWanted = this.#isRushing || this.#awaitedCount(kind) === 0;
      const pace = !isWanted ? 'gentle' : succeeded === false ? 'afterSetback' : 'rushing';
      await Promise.race([sleep(PAUSE_MS[pace]), this.#wakeUp.promise]);
    }
  }

  async #attempt(kind: string, piece: () => Promise<void>) {
    const begun = performance.now();
    try {
      await piece();
      this.#acknowledged.get(kind)!.push(begun);
      return true;
    } catch (error) {
      if (!(error instanceof Setback)) this.ledger.surprises.push(`${kind}: ${error}`);
      return false;
    }
  }
}
