import { randomBytes } from 'node:crypto';
import { link, mkdir, open, readFile, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { getSystemErrorMessage } from 'node:util';
import { codeOf, messageOf, PkiError } from '@rootline/errors';

/** Here and not among the settings, which are slow to load. */
export const DEFAULT_DATA_DIR = '.rootline';

export interface WriteOptions {
  readonly mode: number;
  /** Leaves a file that is already there as it is. */
  readonly keepExisting?: boolean;
  /** Runs when the content is durable and has no name yet. By rejecting it drops the write. */
  readonly beforeNaming?: () => Promise<void>;
}

/** Readers see the old content or the new, and the new survives a power cut once this resolves. */
export async function writeDurably(
  file: string,
  content: string | Uint8Array | Iterable<Uint8Array> | AsyncIterable<Uint8Array>,
  { mode, keepExisting = false, beforeNaming }: WriteOptions,
): Promise<void> {
  const temporary = `${file}.${randomBytes(6).toString('hex')}.tmp`;
  try {
    await using handle = await open(temporary, 'wx', mode);
    await handle.writeFile(content);
    await handle.sync();
    await beforeNaming?.();
    await (keepExisting ? link : rename)(temporary, file);
  } catch (error) {
    if (!keepExisting || codeOf(error) !== 'EEXIST') throw error;
  } finally {
    await rm(temporary, { force: true });
  }
  await flush(dirname(file));
}

/** Puts a file's content, or a directory's list of names, on the disk. */
export async function flush(path: string): Promise<void> {
  await using handle = await open(path);
  await handle.sync();
}

/** Makes what is missing of an absolute path, private and durable. */
export async function makePrivateDirectory(path: string): Promise<void> {
  const first = await mkdir(path, { recursive: true, mode: 0o700 });
  for (let made = path; first !== undefined && made.startsWith(first); made = dirname(made))
    await flush(dirname(made));
}

export async function readIfPresent(file: string): Promise<Uint8Array | undefined> {
  try {
    return await readFile(file);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
}

/**
 * A file's permissions, to judge whether others can reach it. A secret that is mounted for a process belongs to
 * someone else and is read through the process's own group, which therefore does not count.
 */
export function exposedMode({ mode, uid, gid }: { mode: number; uid: number; gid: number }): number {
  const isGivenToUs = uid !== process.geteuid?.() && gid === process.getegid?.();
  return mode & (isGivenToUs ? 0o737 : 0o777);
}

/** Such as "permission denied". */
export function describeFileError(error: unknown): string {
  const errno = (error as NodeJS.ErrnoException | undefined)?.errno;
  return errno !== undefined && errno < 0 ? getSystemErrorMessage(errno) : messageOf(error);
}

export function unwritable(file: string, error: unknown): PkiError {
  return new PkiError(
    'FILE_UNWRITABLE',
    `cannot write ${file} (${describeFileError(error)}); choose another path`,
  );
}

/** Blames a file that the user has named for any failure of `work` that has no code of its own. */
export async function writing<Result>(file: string, work: () => Result | Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    throw error instanceof PkiError ? error : unwritable(file, error);
  }
}
