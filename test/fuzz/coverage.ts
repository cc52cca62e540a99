/** Of one input. The seeds take under 20,000. */
const MAX_STEPS = 2_000_000;
const MAX_COUNTERS = 65_536;
const MAX_COMPARISONS = 256;

export type Operand = number | string;

/** What instrumented code reports to. */
export class Coverage {
  /** Edges of our code that any input has reached. */
  edges = 0;
  /** The operands of the last comparisons that failed. */
  comparisons: [Operand, Operand][] = [];
  readonly #counts = new Uint32Array(MAX_COUNTERS);
  /** For each edge, a bit for each power of two of its count. */
  readonly #seen = new Uint32Array(MAX_COUNTERS);
  #touched: number[] = [];
  #allocated = 0;
  #compared = 0;
  #steps = -Infinity;
  #left: unknown;

  allocate(counters: number): number {
    if (this.#allocated + counters > MAX_COUNTERS) throw new Error('there are too many branches to count');
    return (this.#allocated += counters) - counters;
  }

  hit(edge: number): void {
    if (this.#counts[edge]!++ === 0) this.#touched.push(edge);
    if (++this.#steps > MAX_STEPS) throw new Error(`one input takes more than ${MAX_STEPS} steps`);
  }

  branch<Value>(edge: number, test: Value): Value {
    this.hit(test ? edge : edge + 1);
    return test;
  }

  left<Value>(value: Value): Value {
    return (this.#left = value);
  }

  right<Value>(value: Value): Value {
    const left = this.#left;
    if (
      left !== value &&
      typeof left === typeof value &&
      (typeof left === 'number' || typeof left === 'string')
    )
      this.comparisons[this.#compared++ % MAX_COMPARISONS] = [left, value as Operand];
    return value;
  }

  begin(): void {
    for (const edge of this.#touched) this.#counts[edge] = 0;
    [this.#touched, this.comparisons, this.#compared, this.#steps] = [[], [], 0, 0];
  }

  /** Whether the input took a new edge, or an old one a new number of times. */
  end(): 'edge' | 'count' | undefined {
    let news: 'edge' | 'count' | undefined;
    for (const edge of this.#touched) {
      const bit = 1 << Math.min(31 - Math.clz32(this.#counts[edge]!), 8);
      if (this.#seen[edge] === 0) [news, this.edges] = ['edge', this.edges + 1];
      else if (!(this.#seen[edge]! & bit)) news ??= 'count';
      this.#seen[edge]! |= bit;
    }
    this.#steps = -Infinity;
    return news;
  }
}
