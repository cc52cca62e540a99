import { toHex } from '@rootline/codec';

/** The certificates that this process is appending, by their entries' keys. */
export class Arrivals {
  readonly #underWay = new Map<string, Promise<unknown>>();

  async track<Result>(key: Uint8Array, begin: () => Promise<Result>): Promise<Result> {
    const name = toHex(key);
    const append = begin();
    this.#underWay.set(name, append);
    try {
      return await append;
    } finally {
      if (this.#underWay.get(name) === append) this.#underWay.delete(name);
    }
  }

  /** Resolves once its latest append has ended, well or badly, and at once if there is none. */
  async ended(key: Uint8Array): Promise<void> {
    await Promise.allSettled([this.#underWay.get(toHex(key))]);
  }
}
