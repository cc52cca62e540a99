import { hasKind } from '@rootline/errors';
import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { TlsReader, u16, u24, u32, u40, u64, u8, v16, v24, v8 } from './tls-struct.ts';

const refusal = (code: string) => expect.objectContaining({ code });
const reader = (...bytes: number[]) => new TlsReader(Uint8Array.from(bytes));

describe.each([
  ['u8', u8, 1, 2 ** 8],
  ['u16', u16, 2, 2 ** 16],
  ['u24', u24, 3, 2 ** 24],
  ['u32', u32, 4, 2 ** 32],
  ['u40', u40, 5, 2 ** 40],
  ['u64', u64, 8, 2 ** 53],
] as const)('%s', (name, write, width, limit) => {
  it('is big-endian and reads back', async () => {
    await fc.assert(
      fc.property(fc.bigInt(0n, BigInt(limit - 1)), (value) => {
        const bytes = write(Number(value));
        expect(Buffer.from(bytes).toString('hex')).toBe(value.toString(16).padStart(width * 2, '0'));
        expect(new TlsReader(bytes)[name]()).toBe(Number(value));
      }),
      { examples: [[0n], [BigInt(limit - 1)]] },
    );
  });

  it.each([limit, -1, 0.5, NaN, Infinity])('refuses to write %d', (value) => {
    expect(() => write(value)).toThrow(refusal('TLS_STRUCT_OUT_OF_RANGE'));
  });

  it('refuses input that is a byte short', () => {
    expect(() => new TlsReader(new Uint8Array(width - 1))[name]()).toThrow(refusal('TLS_STRUCT_TRUNCATED'));
  });
});

describe.each([
  ['v8', v8, [2]],
  ['v16', v16, [0, 2]],
  ['v24', v24, [0, 0, 2]],
] as const)('%s', (name, write, prefix) => {
  it('puts the length first and reads back', () => {
    expect([...write(Uint8Array.of(7, 8))]).toEqual([...prefix, 7, 8]);
    expect([...reader(...prefix, 7, 8, 9)[name]()]).toEqual([7, 8]);
  });

  it('takes the longest content and refuses a byte more', () => {
    const longest = 256 ** prefix.length - 1;
    expect(new TlsReader(write(new Uint8Array(longest)))[name]().length).toBe(longest);
    expect(() => write(new Uint8Array(longest + 1))).toThrow(refusal('TLS_STRUCT_OUT_OF_RANGE'));
  });

  it('refuses a length that runs past the input', () => {
    expect(() => reader(...prefix, 7)[name]()).toThrow(refusal('TLS_STRUCT_TRUNCATED'));
  });
});

describe('TlsReader', () => {
  it('refuses a u64 that a number would round', () => {
    expect(() => reader(0, 0x20, 0, 0, 0, 0, 0, 0).u64()).toThrow(refusal('TLS_STRUCT_OUT_OF_RANGE'));
  });

  it('ends only after the last byte', () => {
    const input = reader(1);
    expect(() => input.end()).toThrow(refusal('TLS_STRUCT_TRAILING_BYTES'));
    input.u8();
    expect(() => input.end()).not.toThrow();
  });

  it('returns or refuses, whatever the bytes', async () => {
    const field = fc.constantFrom('u8', 'u16', 'u24', 'u32', 'u40', 'u64', 'v8', 'v16', 'v24', 'end');
    await fc.assert(
      fc.property(fc.uint8Array({ maxLength: 300 }), fc.array(field), (bytes, fields) => {
        const input = new TlsReader(bytes);
        try {
          for (const name of fields) input[name]();
        } catch (error) {
          expect(hasKind(error, 'invalid')).toBe(true);
        }
        expect(input.remaining).toBeGreaterThanOrEqual(0);
      }),
    );
  });
});
