import { addAbortListener } from 'node:events';
import { messageOf, PkiError } from '@rootline/errors';

/** Callers have 8 s in all, so a slow refresh must not use that up while an older list would do. */
const PATIENCE_MS = 4000;

export interface ListAges {
  /** Until then the list is used without a refresh. Ages count from the start of its loading. */
  readonly freshMs: number;
  /** Until then it stands in while refreshes fail or are slow. */
  readonly maxAgeMs: number;
  /** From the end of one refresh, good or bad, to the start of the next. */
  readonly pauseMs: number;
}

interface Refresh {
  readonly done: Promise<void>;
  /** Like `done`, but resolves when patience ends. */
  readonly doneOrSlow: Promise<void>;
}

/** A cached list that someone else keeps. It is loaded on demand, once for all callers, and outlives their signals. */
export class RemoteList {
  readonly #title: string;
  readonly #load: () => Promise<ReadonlySet<string>>;
  readonly #ages: ListAges;
  #kept: { at: number; list: ReadonlySet<string> } | undefined;
  #refresh: Refresh | undefined;
  #endedAt: number | undefined;

  /** `load` gives the whole list or rejects, within a deadline of its own. Its messages reach callers. */
  constructor(title: string, load: () => Promise<ReadonlySet<string>>, ages: ListAges) {
    this.#title = title;
    this.#load = load;
    this.#ages = ages;
  }

  /** A list that lacks `wanted` is refreshed early, and does not stand in if that fails. */
  async get(signal: AbortSignal, wanted?: string): Promise<ReadonlySet<string>> {
    const serves = (list: ReadonlySet<string>): boolean => wanted === undefined || list.has(wanted);
    const fresh = this.#youngerThan(this.#ages.freshMs);
    if (fresh && serves(fresh)) return fresh;

    const { done, doneOrSlow } = this.#currentRefresh();
    let failure: string | undefined;
    try {
      await untilAborted(this.#youngerThan(this.#ages.maxAgeMs) ? doneOrSlow : done, signal);
    } catch (error) {
      failure = messageOf(error);
    }
    const list = this.#youngerThan(this.#ages.maxAgeMs);
    if (list && (failure === undefined || serves(list))) return list;
    throw new PkiError('UNAVAILABLE', `${this.#title} cannot be had now (${failure ?? 'it is too old'})`);
  }

  #youngerThan(ageMs: number): ReadonlySet<string> | undefined {
    return this.#kept && isWithin(ageMs, this.#kept.at) ? this.#kept.list : undefined;
  }

  #currentRefresh(): Refresh {
    if (this.#refresh && (this.#endedAt === undefined || isWithin(this.#ages.pauseMs, this.#endedAt)))
      return this.#refresh;
    const at = Date.now();
    this.#endedAt = undefined;
    const done = this.#load()
      .then((list) => void (this.#kept = { at, list }))
      .finally(() => (this.#endedAt = Date.now()));
    const doneOrSlow = Promise.race([
      done,
      new Promise<void>((slow) => setTimeout(slow, PATIENCE_MS).unref()),
    ]);
    // It may fail when nobody waits any more. If it does so late, later callers must still learn of it.
    doneOrSlow.catch(() => undefined);
    done.catch(() => (this.#refresh = { done, doneOrSlow: done }));
    return (this.#refresh = { done, doneOrSlow });
  }
}

/** Either way, since the clock may have been set back. */
const isWithin = (periodMs: number, at: number): boolean => Math.abs(Date.now() - at) < periodMs;

async function untilAborted(work: Promise<void>, signal: AbortSignal): Promise<void> {
  const { promise: aborted, reject } = Promise.withResolvers<never>();
  const listener = addAbortListener(signal, () => reject(new Error('it is still being loaded')));
  try {
    await Promise.race([work, aborted]);
  } finally {
    listener[Symbol.dispose]();
  }
}
