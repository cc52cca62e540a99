import { randomBytes } from 'node:crypto';
import { lstat, open, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { PkiError } from '@rootline/errors';
import { reasonOf } from '../input/files.ts';

export async function assertAbsent(file: string): Promise<void> {
  if (await lstat(file).catch(() => undefined))
    throw new PkiError('FILE_EXISTS', `${file} exists, and is not overwritten; choose another name`);
}

export function unwritable(file: string, error: unknown): unknown {
  const isOfTheFile = error instanceof Error && 'syscall' in error;
  return isOfTheFile ? new PkiError('FILE_UNWRITABLE', `cannot write ${file} (${reasonOf(error)})`) : error;
}

/** The file is private, and appears whole and durable or not at all. Resolves with its size. */
export async function writeNewFile(
  file: string,
  content: Iterable<Uint8Array> | AsyncIterable<Uint8Array>,
): Promise<number> {
  await assertAbsent(file);
  const temporary = `${file}.${randomBytes(6).toString('hex')}.tmp`;
  try {
    await using handle = await open(temporary, 'wx', 0o600);
    await handle.writeFile(content);
    await handle.sync();
    // Not a link, which could not replace a file: the network shares that backups go to often have none.
    await assertAbsent(file);
    await rename(temporary, file);
    await using directory = await open(dirname(file));
    await directory.sync();
    return (await handle.stat()).size;
  } catch (error) {
    throw unwritable(file, error);
  } finally {
    await rm(temporary, { force: true }).catch(() => undefined);
  }
}
