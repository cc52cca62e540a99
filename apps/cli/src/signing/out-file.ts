import { randomBytes } from 'node:crypto';
import { fstatSync, type Stats } from 'node:fs';
import { readFile, realpath, rm, stat, writeFile } from 'node:fs/promises';
import { MAX_BUNDLE_BYTES } from '@rootline/contracts/api';
import { codeOf, PkiError } from '@rootline/errors';
import { writeDurably, writing } from '@rootline/platform/files';
import { BUNDLE_TYPE } from '@rootline/signatures';
import { misuse } from '../actions.ts';

/** Readers see all of the content or none. */
export type Write = (content: string | Uint8Array) => Promise<void>;

interface Kind {
  readonly mode: number;
  /** A file with this text in it may be replaced. An empty one always may. */
  readonly marker?: string;
}

export const BUNDLE_FILE: Kind = { mode: 0o644, marker: BUNDLE_TYPE };
/** A token is a credential, and its payload may be private. */
export const PRIVATE_FILE: Kind = { mode: 0o600 };

/** A slip of the hand must not replace an artifact or a key, by whatever link it is named. */
async function assertReplaceable(
  file: string,
  old: Stats,
  { marker }: Kind,
  inputs: readonly string[],
): Promise<void> {
  for (const input of inputs) {
    const other = input === '-' ? fstatSync(0) : await stat(input).catch(() => undefined);
    if (other?.dev === old.dev && other.ino === old.ino)
      throw misuse(`${file} is also an input; give --out another name`);
  }
  if (!old.isFile())
    throw new PkiError('FILE_UNWRITABLE', `${file} is not a regular file; choose another name`);
  if (old.size > 0 && !(marker && old.size <= MAX_BUNDLE_BYTES && (await readFile(file)).includes(marker)))
    throw new PkiError(
      'FILE_EXISTS',
      `${file} exists${marker ? ' and is not a bundle' : ''}; choose another name`,
    );
}

/** Finds out now that the file can be written, since a signature is logged and counted for good. */
export function prepareOutput(file: string, kind: Kind, inputs: readonly string[] = []): Promise<Write> {
  return writing(file, async () => {
    if (file === '' || file === '-') throw misuse("--out takes a file's name");
    const old = await stat(file).catch((error: unknown) => {
      if (codeOf(error) !== 'ENOENT') throw error;
    });
    if (old) await assertReplaceable(file, old, kind, inputs);
    const target = old ? await realpath(file) : file;
    // As long as the name that `writeDurably` will use.
    const trial = `${target}.${randomBytes(6).toString('hex')}.tmp`;
    await writeFile(trial, '', { flag: 'wx' });
    await rm(trial);
    return (content) => writing(file, () => writeDurably(target, content, { mode: kind.mode }));
  });
}
