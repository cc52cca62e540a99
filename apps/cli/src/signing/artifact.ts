import { createHash } from 'node:crypto';
import { fstatSync, type Stats } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { PkiError } from '@rootline/errors';
import type { Digests } from '@rootline/signatures';
import { claimStdin, labelOf, unreadable } from '../input/files.ts';
import { hashedText, showProgress } from '../progress.ts';

const CHUNK_BYTES = 1024 * 1024;

/** Two buffers take turns: another thread fills one while the caller uses the other. */
async function* chunksOf(handle: FileHandle): AsyncGenerator<Uint8Array> {
  let spare = Buffer.allocUnsafe(CHUNK_BYTES);
  let reading = handle.read(Buffer.allocUnsafe(CHUNK_BYTES));
  for (;;) {
    const { buffer, bytesRead } = await reading;
    if (bytesRead === 0) return;
    [reading, spare] = [handle.read(spare), buffer];
    yield buffer.subarray(0, bytesRead);
  }
}

/** A file of any size, a pipe, or standard input. It is opened early, so that a wrong path costs nothing. */
export class Artifact implements AsyncDisposable {
  readonly #label: string;
  readonly #handle: FileHandle | undefined;

  private constructor(label: string, handle?: FileHandle) {
    this.#label = label;
    this.#handle = handle;
  }

  static async open(file: string): Promise<Artifact> {
    const label = labelOf(file);
    if (file === '-') claimStdin();
    const handle =
      file === '-'
        ? undefined
        : await open(file).catch((error: unknown) => {
            throw unreadable(label, error);
          });
    const artifact = new Artifact(label, handle);
    // As standard input, Node would read a directory as an empty file.
    if (!artifact.#stat().isDirectory()) return artifact;
    await handle?.close();
    throw new PkiError('FILE_UNREADABLE', `${label} is a directory; give a file, such as an archive of it`);
  }

  /** Reads it once, in constant memory. */
  async hash(algorithms: readonly (keyof Digests)[]): Promise<Digests> {
    const hashes = algorithms.map((algorithm) => [algorithm, createHash(algorithm)] as const);
    const before = this.#stat();
    let done = 0;
    const progress = showProgress(() => hashedText(done, before.isFile() ? before.size : undefined));
    try {
      for await (const chunk of this.#handle
        ? chunksOf(this.#handle)
        : (process.stdin as AsyncIterable<Buffer>)) {
        for (const [, hash] of hashes) hash.update(chunk);
        done += chunk.length;
      }
    } catch (error) {
      throw unreadable(this.#label, error);
    } finally {
      progress[Symbol.dispose]();
    }
    const after = this.#stat();
    if (before.isFile() && (after.size !== before.size || after.mtimeMs !== before.mtimeMs))
      throw new PkiError(
        'FILE_UNREADABLE',
        `${this.#label} changed while it was read; wait until it is complete`,
      );
    return Object.fromEntries(hashes.map(([algorithm, hash]) => [algorithm, hash.digest('hex')]));
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#handle?.close();
  }

  #stat(): Stats {
    return fstatSync(this.#handle?.fd ?? 0);
  }
}
