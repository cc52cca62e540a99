import { descend, DiceError } from '@rootline/dice/node';

/** The node's only state. Each method runs to its end without yielding, so a request sees one root or the next. */
export class Root {
  #secret: Uint8Array;

  /** Takes the bytes over, and wipes them later. Empty ones make a node without a root. */
  constructor(secret: Uint8Array) {
    this.#secret = secret;
  }

  get isPresent(): boolean {
    return this.#secret.length > 0;
  }

  assertPresent(): void {
    if (!this.isPresent) throw new DiceError('disabled');
  }

  /** `use` must not keep the CDI, which is wiped when it returns. */
  withCdi<Result>(path: readonly Uint8Array[], use: (cdi: Uint8Array) => Result): Result {
    this.assertPresent();
    const cdi = descend(this.#secret, path);
    try {
      return use(cdi);
    } finally {
      cdi.fill(0);
    }
  }

  /** If the derivation fails, the root is dropped all the same: the caller meant to give it up. */
  promote(context: Uint8Array): void {
    this.assertPresent();
    let next: Uint8Array = new Uint8Array();
    try {
      next = descend(this.#secret, [context]);
    } finally {
      this.#replace(next);
    }
  }

  [Symbol.dispose](): void {
    this.#replace(new Uint8Array());
  }

  #replace(next: Uint8Array): void {
    this.#secret.fill(0);
    this.#secret = next;
  }
}
