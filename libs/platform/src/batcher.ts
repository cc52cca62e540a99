import { PkiError } from '@rootline/errors';
import { continueTrace, withTrace } from './trace.ts';

export interface BatcherOptions<Item, Result> {
  /** Names the queue when it is full. */
  readonly name: string;
  /** Gives one result per item, in order. If it rejects, so does every item of the batch. */
  readonly run: (items: Item[]) => Promise<Result[]>;
  readonly maxBatch?: number;
  readonly maxWaiting?: number;
  /**
   * After a batch of this many items, how long from its start the next one waits to fill. Under load that trades
   * a little latency for fewer rounds. It should be 0 for a lone item.
   */
  readonly paceMs?: (size: number) => number;
}

interface Waiting<Item, Result> extends PromiseWithResolvers<Result> {
  readonly item: Item;
}

/**
 * Group commit: one batch runs at a time, and what arrives meanwhile forms the next. A lone item
 * waits for no timer, and under load the cost of a round is shared.
 */
export class Batcher<Item, Result> {
  readonly #options: Required<BatcherOptions<Item, Result>>;
  readonly #waiting: Waiting<Item, Result>[] = [];
  #running: Promise<void> | undefined;
  #notBefore = 0;

  constructor(options: BatcherOptions<Item, Result>) {
    this.#options = { maxBatch: 256, maxWaiting: 4096, paceMs: () => 0, ...options };
  }

  submit(item: Item): Promise<Result> {
    const { name, maxWaiting } = this.#options;
    if (this.#waiting.length >= maxWaiting) {
      return Promise.reject(new PkiError('OVERLOADED', `${maxWaiting} requests already wait for ${name}`));
    }
    const waiting = { item, ...Promise.withResolvers<Result>() };
    this.#waiting.push(waiting);
    // A batch serves many requests, so it must not log under the first one's trace.
    this.#running ??= withTrace(continueTrace(), () => this.#drain());
    return waiting.promise;
  }

  /** Resolves once everything submitted so far has settled. */
  async settled(): Promise<void> {
    await this.#running;
  }

  async #drain(): Promise<void> {
    const { maxBatch, paceMs } = this.#options;
    do {
      const early = this.#waiting.length < maxBatch ? this.#notBefore - performance.now() : 0;
      // Requests that arrived in the same turn of the event loop join this batch.
      await new Promise((resolve) =>
        early >= 1 ? setTimeout(resolve, early) : setImmediate(resolve, undefined),
      );
      const batch = this.#waiting.splice(0, maxBatch);
      this.#notBefore = performance.now() + paceMs(batch.length);
      try {
        const results = await this.#options.run(batch.map(({ item }) => item));
        batch.forEach(({ resolve }, position) => resolve(results[position] as Result));
      } catch (error) {
        for (const { reject } of batch) reject(error);
      }
    } while (this.#waiting.length > 0);
    this.#running = undefined;
  }
}
