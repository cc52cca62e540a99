// The TLS presentation language (RFC 8446 §3): `uN` is a big-endian integer of N bits, and `vN` is a
// run of bytes behind its length as a `uN`. Integers are numbers, so a u64 stops at 2^53 - 1.
import { PkiError } from '@rootline/errors';

export const u8 = (value: number): Uint8Array => integer(value, 1);
export const u16 = (value: number): Uint8Array => integer(value, 2);
export const u24 = (value: number): Uint8Array => integer(value, 3);
export const u32 = (value: number): Uint8Array => integer(value, 4);
export const u40 = (value: number): Uint8Array => integer(value, 5);
export const u64 = (value: number): Uint8Array => integer(value, 8);

export const v8 = (content: Uint8Array): Uint8Array => vector(content, 1);
export const v16 = (content: Uint8Array): Uint8Array => vector(content, 2);
export const v24 = (content: Uint8Array): Uint8Array => vector(content, 3);

function integer(value: number, width: number): Uint8Array {
  if (!Number.isSafeInteger(value) || value < 0 || value >= 256 ** width) {
    throw new PkiError('TLS_STRUCT_OUT_OF_RANGE', `${value} does not fit an unsigned ${width * 8}-bit field`);
  }
  const bytes = new Uint8Array(width);
  // Division, because shifts cut a number to 32 bits.
  for (let at = width - 1, rest = value; rest > 0; at--, rest = Math.floor(rest / 256)) {
    bytes[at] = rest % 256;
  }
  return bytes;
}

function vector(content: Uint8Array, prefixWidth: number): Uint8Array {
  const prefix = integer(content.length, prefixWidth);
  const bytes = new Uint8Array(prefixWidth + content.length);
  bytes.set(prefix);
  bytes.set(content, prefixWidth);
  return bytes;
}

/** Reads fields in order. The bytes it returns are views of the input, not copies. */
export class TlsReader {
  readonly #input: Uint8Array;
  #offset = 0;

  constructor(input: Uint8Array) {
    this.#input = input;
  }

  get remaining(): number {
    return this.#input.length - this.#offset;
  }

  bytes(length: number): Uint8Array {
    if (length > this.remaining) {
      throw new PkiError('TLS_STRUCT_TRUNCATED', `a field needs ${length} bytes; ${this.remaining} remain`);
    }
    this.#offset += length;
    return this.#input.subarray(this.#offset - length, this.#offset);
  }

  u8(): number {
    return this.#integer(1);
  }

  u16(): number {
    return this.#integer(2);
  }

  u24(): number {
    return this.#integer(3);
  }

  u32(): number {
    return this.#integer(4);
  }

  u40(): number {
    return this.#integer(5);
  }

  u64(): number {
    return this.#integer(8);
  }

  v8(): Uint8Array {
    return this.bytes(this.u8());
  }

  v16(): Uint8Array {
    return this.bytes(this.u16());
  }

  v24(): Uint8Array {
    return this.bytes(this.u24());
  }

  /** Refuses input that goes on after its last field. */
  end(): void {
    if (this.remaining > 0) {
      throw new PkiError('TLS_STRUCT_TRAILING_BYTES', `${this.remaining} bytes follow the last field`);
    }
  }

  #integer(width: number): number {
    const value = this.bytes(width).reduce((sum, byte) => sum * 256 + byte, 0);
    if (!Number.isSafeInteger(value)) {
      throw new PkiError('TLS_STRUCT_OUT_OF_RANGE', 'a 64-bit field exceeds the limit of 2^53 - 1');
    }
    return value;
  }
}
