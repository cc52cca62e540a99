import { type Caller, isCaller } from '@rootline/contracts';
import { isKeyAlgorithm, type KeyAlgorithm } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { isInStore } from '../custody/custodian.ts';

export interface KeySpec {
  readonly name: string;
  readonly algorithm: KeyAlgorithm;
  /** Sorted, without repeats. */
  readonly callers: readonly string[];
  readonly exportable: boolean;
}

const KEY_NAME = /^[a-z-]{1,32}\/[a-z\d][a-z\d.-]{0,127}$/;
const MIN_PASSPHRASE = 12;
const MAX_PASSPHRASE = 1000;
const MAX_MESSAGE_BYTES = 1024 * 1024;

export function assertKeyName(name: string): void {
  if (!KEY_NAME.test(name)) {
    throw new PkiError(
      'REQUEST_INVALID',
      'a key name is an identity, "/" and up to 128 of a-z, 0-9, "." and "-"',
    );
  }
}

export function toKeySpec(
  request: { name: string; algorithm: string; callers: string[]; exportable: boolean },
  caller: Caller,
): KeySpec {
  const { name, algorithm, exportable } = request;
  assertKeyName(name);
  // Otherwise one service could create another's key first, and name itself as a caller.
  if (!name.startsWith(`${caller}/`)) {
    throw new PkiError('KEY_FORBIDDEN', `${caller} may only create keys whose names start with "${caller}/"`);
  }
  if (!isKeyAlgorithm(algorithm)) {
    throw new PkiError(
      'KEY_ALGORITHM_UNSUPPORTED',
      `${JSON.stringify(algorithm.slice(0, 40))} is not a key algorithm`,
    );
  }
  if (!request.callers.every(isCaller)) {
    throw new PkiError('REQUEST_INVALID', "one of the key's callers is not a known identity");
  }
  return {
    name,
    algorithm,
    exportable,
    callers: [...new Set(request.callers.length > 0 ? request.callers : [caller])].sort(),
  };
}

export function assertSameSpec(existing: KeySpec, wanted: KeySpec): void {
  const describe = ({ algorithm, callers, exportable }: KeySpec): string =>
    [algorithm, exportable, ...callers].join();
  if (describe(existing) !== describe(wanted)) {
    throw new PkiError('KEY_EXISTS', `the key ${wanted.name} exists with other properties`);
  }
}

export function assertMayUse(key: Pick<KeySpec, 'name' | 'callers'>, caller: Caller): void {
  if (!key.callers.includes(caller)) {
    throw new PkiError('KEY_FORBIDDEN', `the key ${key.name} does not name ${caller} as a caller`);
  }
}

export function assertSignable(message: Uint8Array): void {
  if (message.length === 0 || message.length > MAX_MESSAGE_BYTES) {
    throw new PkiError('REQUEST_INVALID', 'a message to sign has 1 byte to 1 MiB');
  }
}

export function assertExportable({
  name,
  exportable,
  places,
}: KeySpec & { places: readonly string[] }): void {
  if (!exportable)
    throw new PkiError('KEY_NOT_EXPORTABLE', `the key ${name} can neither leave nor be destroyed`);
  if (!isInStore(places)) {
    throw new PkiError(
      'KEY_NOT_EXPORTABLE',
      `the key ${name} lives in ${places.join(' and ')}; only a key in the encrypted store can be exported or taken offline`,
    );
  }
}

export function assertPassphrase(passphrase: string): void {
  if (passphrase.length < MIN_PASSPHRASE || passphrase.length > MAX_PASSPHRASE) {
    throw new PkiError(
      'REQUEST_INVALID',
      `a passphrase has ${MIN_PASSPHRASE} to ${MAX_PASSPHRASE} characters`,
    );
  }
}
