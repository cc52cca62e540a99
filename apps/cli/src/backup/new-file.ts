import { lstat, stat } from 'node:fs/promises';
import { PkiError } from '@rootline/errors';
import { unwritable, writeDurably } from '@rootline/platform/files';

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
  try {
    // Not `keepExisting`, which needs a link: the network shares that backups go to often have none.
    await writeDurably(file, content, { mode: 0o600, beforeNaming: () => assertAbsent(file) });
    return (await stat(file)).size;
  } catch (error) {
    throw blameFile(file, error);
  }
}
