import { writeOid } from '@rootline/codec';
import { encodeCbor } from '@rootline/codec/cbor';
import type { Operand } from './coverage.ts';
import { frameAfter } from './frames.ts';

const EDGE_BYTES = [0, 1, 0x1f, 0x20, 0x7f, 0x80, 0x81, 0xfe, 0xff, 0x0a, 0x2e, 0x2f, 0x30, 0x39];
const EMPTY = Buffer.alloc(0);

export interface Entry {
  readonly input: Buffer;
  readonly comparisons: readonly (readonly [Operand, Operand])[];
}

/** As it would most likely stand in an input. */
function bytesOf(value: Operand): Buffer {
  if (typeof value === 'string')
    return /^[12]\.[0-3]?\d(?:\.(?:0|[1-9]\d{0,8}))+$/.test(value)
      ? Buffer.from(writeOid(value).subarray(2))
      : Buffer.from(value.slice(0, 64));
  if (!Number.isSafeInteger(value)) return EMPTY;
  if (value < 0) return Buffer.from(encodeCbor(value));
  const digits = value.toString(16);
  return Buffer.from(digits.length % 2 ? `0${digits}` : digits, 'hex');
}

const spliced = (input: Buffer, at: number, removed: number, added: Uint8Array = EMPTY) =>
  Buffer.concat([input.subarray(0, at), added, input.subarray(at + removed)]);

/** The same seed gives the same changes. */
export class Mutator {
  readonly #words: readonly Buffer[];
  #state: number;

  constructor(seed: number, literals: Iterable<Operand>) {
    this.#state = Math.imul(seed, 0x9e3779b1) || 1;
    this.#words = [...literals].map(bytesOf).sort(Buffer.compare);
  }

  /** Marsaglia's xorshift. */
  below(limit: number): number {
    this.#state ^= this.#state << 13;
    this.#state ^= this.#state >>> 17;
    this.#state ^= this.#state << 5;
    return Math.floor(((this.#state >>> 0) / 2 ** 32) * limit);
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)]!;
  }

  /** Makes one to four changes. `other` gives parts to graft. */
  mutate(entry: Entry, other: Buffer): Buffer {
    let { input } = entry;
    for (let left = this.pick([1, 1, 1, 2, 2, 4]); left > 0; left--)
      input = this.#change(input, entry, other);
    return input;
  }

  #change(input: Buffer, { comparisons }: Entry, other: Buffer): Buffer {
    const at = this.below(input.length + 1);
    const length = 1 + this.below(this.pick([2, 8, 64]));
    const from = this.below(other.length);
    const [start, end] = frameAfter(input, at) ?? [at, at + length];
    const graft = () => other.subarray(...(frameAfter(other, from) ?? [from, from + length]));
    const overwrite = (bytes: Uint8Array) => spliced(input, at, bytes.length, bytes);
    const satisfy = () => {
      if (comparisons.length === 0) return input;
      const pair = this.pick(comparisons).map(bytesOf);
      const [found, wanted] = (this.below(4) ? pair : pair.reverse()) as [Buffer, Buffer];
      const place = [input.indexOf(found, at), input.indexOf(found)].find((index) => index >= 0);
      return place === undefined ? overwrite(wanted) : spliced(input, place, found.length, wanted);
    };
    return this.pick([
      () => overwrite(Uint8Array.of(this.below(256))),
      () => overwrite(Uint8Array.of(this.pick(EDGE_BYTES))),
      () => overwrite(Uint8Array.of((input[at] ?? 0) ^ (1 << this.below(8)))),
      () => overwrite(Uint8Array.of((input[at] ?? 0) + this.below(9) - 4)),
      () => overwrite(this.pick(this.#words)),
      () => spliced(input, at, 0, this.pick(this.#words)),
      () => spliced(input, at, 0, Buffer.alloc(length, this.pick(EDGE_BYTES))),
      () => spliced(input, at, length),
      () => spliced(input, start, end - start),
      () => spliced(input, start, end - start, graft()),
      () => spliced(input, this.pick([start, end]), 0, graft()),
      () =>
        spliced(
          input,
          start,
          0,
          Buffer.concat(Array(this.pick([1, 1, 2, 17])).fill(input.subarray(start, end))),
        ),
      satisfy,
      satisfy,
    ])();
  }
}
