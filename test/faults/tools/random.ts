import { hash } from 'node:crypto';

/** The same label gives the same choices. */
export class Random {
  readonly #label: string;
  #drawn = 0;

  constructor(label: string) {
    this.#label = label;
  }

  /** Both ends are included. */
  between(least: number, most: number) {
    const number = hash('sha256', `${this.#label} ${this.#drawn++}`, 'buffer').readUInt32BE();
    return least + (number % (most - least + 1));
  }

  pick<Item>(items: readonly Item[]) {
    return items[this.between(0, items.length - 1)]!;
  }

  shuffle<Item>(items: readonly Item[]) {
    const left = [...items];
    return items.map(() => left.splice(this.between(0, left.length - 1), 1)[0]!);
  }
}
