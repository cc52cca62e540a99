import { closeSync, fstatSync, openSync, readSync, unlinkSync, lstatSync } from 'node:fs';
import { codeOf, PkiError } from '@rootline/errors';
import { describeFileError, exposedMode } from '@rootline/platform/files';
import type { Config } from '@rootline/platform/settings';

const MAX_ROOT_BYTES = 1024;
const USUAL_ROOT_BYTES = 32;
const RETRY_MS = 10;

type Source = Pick<Config, 'diceRootFile' | 'diceRootFd' | 'diceRemoveRootFile'>;

const invalid = (sentence: string): PkiError => new PkiError('SETTING_INVALID', sentence);

/** Into one buffer of its own, so that no other copy is left behind. */
function readToEnd(descriptor: number): Uint8Array {
  const buffer = new Uint8Array(MAX_ROOT_BYTES + 1);
  for (let length = 0; length < buffer.length;) {
    try {
      const count = readSync(descriptor, buffer, length, buffer.length - length, null);
      if (count === 0) return buffer.subarray(0, length);
      length += count;
    } catch (error) {
      if (codeOf(error) !== 'EAGAIN') throw error;
      // A pipe that its writer has made non-blocking.
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RETRY_MS);
    }
  }
  buffer.fill(0);
  throw new Error(`it has more than ${MAX_ROOT_BYTES} bytes`);
}

function doubtsAbout(secret: Uint8Array, mode: number | undefined): string[] {
  if (secret.length === 0) return ['the node has no root, and refuses every request with error 35'];
  const isText =
    secret.length >= USUAL_ROOT_BYTES &&
    secret.every((byte) => (byte >= 0x20 && byte < 0x7f) || byte === 0x0a || byte === 0x0d);
  return [
    ...(secret.length < USUAL_ROOT_BYTES ? [`the root has fewer than ${USUAL_ROOT_BYTES} bytes`] : []),
    ...(isText ? ['the root looks like text, and is used as raw bytes without decoding'] : []),
    ...(mode !== undefined && (mode & 0o077) > 0 ? ["other users have access to the root's file"] : []),
  ];
}

/** The bytes are used exactly as they are: any other reading would give the device another identity. */
export function readRoot({ diceRootFile: file, diceRootFd, diceRemoveRootFile }: Source): {
  secret: Uint8Array;
  warnings: string[];
} {
  if (file !== undefined && diceRootFd !== undefined)
    throw invalid('Set ROOTLINE_DICE_ROOT_FILE or ROOTLINE_DICE_ROOT_FD, but not both.');
  if (diceRemoveRootFile === 'on' && file === undefined)
    throw invalid('ROOTLINE_DICE_REMOVE_ROOT_FILE needs ROOTLINE_DICE_ROOT_FILE.');
  if (file === undefined && diceRootFd === undefined)
    return { secret: new Uint8Array(), warnings: doubtsAbout(new Uint8Array(), undefined) };
  try {
    if (file !== undefined && diceRemoveRootFile === 'on') assertRemovable(file);
    const descriptor = diceRootFd ?? openSync(file ?? '', 'r');
    const stats = fstatSync(descriptor);
    // Any other kind is one of Node's own, which has taken a number that was not passed in.
    if (!(stats.isFile() || stats.isFIFO() || stats.isSocket() || stats.isCharacterDevice()))
      throw new Error('it is not a file or a pipe');
    const secret = readToEnd(descriptor);
    closeSync(descriptor);
    // Or the next file that is opened would become standard input.
    if (descriptor === 0) openSync('/dev/null', 'r');
    return { secret, warnings: doubtsAbout(secret, stats.isFile() ? exposedMode(stats) : undefined) };
  } catch (error) {
    const setting = file === undefined ? 'ROOTLINE_DICE_ROOT_FD' : 'ROOTLINE_DICE_ROOT_FILE';
    throw invalid(
      `The root cannot be read from ${file ?? `descriptor ${diceRootFd}`} (${describeFileError(error)}); correct ${setting}.`,
    );
  }
}

function assertRemovable(file: string): void {
  const stats = lstatSync(file);
  if (stats.isSymbolicLink() || stats.nlink > 1)
    throw new Error('it is a link, so removing it would leave the secret in place');
}

export function removeRootFile({ diceRootFile, diceRemoveRootFile }: Source): void {
  if (diceRootFile === undefined || diceRemoveRootFile === 'off') return;
  try {
    unlinkSync(diceRootFile);
  } catch (error) {
    throw invalid(
      `${diceRootFile} cannot be removed (${describeFileError(error)}); correct that, or ROOTLINE_DICE_REMOVE_ROOT_FILE.`,
    );
  }
}
