import assert from 'node:assert/strict';
import { PkiError } from '@rootline/errors';

/** What a file of `targets/` exports. */
export interface Target {
  /** Good inputs, perhaps with the marks of `frames.ts`. */
  readonly seeds: readonly Uint8Array[];
  /** Throws on a finding. */
  check(input: Uint8Array): void | Promise<void>;
}

/** The first oracle: only a `PkiError` that blames the input may escape. */
export function refused(error: unknown): undefined {
  if (error instanceof PkiError && error.kind !== 'internal' && error.kind !== 'unavailable')
    return undefined;
  throw error;
}

/** Undefined if the input is refused. */
export function attempt<Value>(read: () => Value): Value | undefined {
  try {
    return read();
  } catch (error) {
    return refused(error);
  }
}

/** Undefined if another implementation fails in any way. */
export function byPeer<Value>(read: () => Value): Value | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

export const hex = (bytes: Uint8Array) => Buffer.from(bytes).toString('hex');
export const textOf = (bytes: Uint8Array) => Buffer.from(bytes).toString();

export function assertSameBytes(actual: Uint8Array, expected: Uint8Array) {
  if (Buffer.compare(actual, expected) !== 0) assert.equal(hex(actual), hex(expected));
}

/** The fuzzer has no key, so whatever verifies must be one of the things that were signed. */
export function assertSigned(verified: Uint8Array, signed: readonly Uint8Array[]) {
  assert.ok(
    signed.some((one) => Buffer.compare(one, verified) === 0),
    'something verifies that was never signed',
  );
}
