import { randomBytes } from 'node:crypto';
import { lstat, open, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { PkiError } from '@rootline/errors';
import { flush, unwritable } from '@rootline/platform/files';

export async function assertAbsent(file: string): Promise<void> {
  if (await lstat(file).catch(() => undefined))
    throw new PkiError('FILE_EXISTS', `${file} exists, and is not overwritten; choose another name`);
}

/** A stream also fails for its source, and that error stands. */
export function blameFile(file: string, error: unknown): unknown {
  return error instanceof Error && 'syscall' in error ? unwritable(file, error) : error;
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
    await flush(dirname(file));
    return (await handle.stat()).size;
  } catch (error) {
    throw blameFile(file, error);
  } finally {
    await rm(temporary, { force: true }).catch(() => undefined);
  }
}
