import { lstat, rename, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { toHex } from '@rootline/codec';
import { deriveKey } from '@rootline/crypto';
import { codeOf, PkiError } from '@rootline/errors';
import { type Config, describeFileError, exposedMode, type Logger, writeDurably } from '@rootline/platform';
import { createMasterKeyUnlessPresent, describePath, readMasterKey } from './file.ts';

export interface DerivedKey {
  readonly fingerprint: string;
  readonly sealingKey: Uint8Array;
}

export interface FileStatus {
  readonly file: string;
  readonly mode: number;
  readonly flaw: string | undefined;
}

export const fingerprintOf = (secret: Uint8Array): string =>
  toHex(deriveKey(secret, 'rootline master key fingerprint'));

async function readDerived(file: string): Promise<DerivedKey | undefined> {
  const secret = await readMasterKey(file);
  if (!secret) return undefined;
  const key = {
    fingerprint: fingerprintOf(secret),
    sealingKey: deriveKey(secret, 'rootline private key sealing'),
  };
  secret.fill(0);
  return key;
}

/**
 * The master key's file, and the `.next` file beside it. A rotation commits between the writing of the one and
 * the replacing of the other, so the database alone says which is in use. An operator's own are only read.
 */
export class KeyFiles {
  readonly file: string;
  readonly #next: string;
  readonly #generatedIn: string | undefined;
  readonly #logger: Logger;

  constructor({ masterKeyFile, dataDir }: Config, logger: Logger) {
    this.file = masterKeyFile ?? join(dataDir, 'master.key');
    this.#next = `${this.file}.next`;
    this.#generatedIn = masterKeyFile === undefined ? dataDir : undefined;
    this.#logger = logger;
  }

  async first(): Promise<DerivedKey> {
    // A file that the operator named is never made up: a mistyped path would hide the real key.
    if (this.#generatedIn) await createMasterKeyUnlessPresent(this.file);
    return (await readDerived(this.file)) ?? this.#missing('write it with `openssl rand -hex 32`');
  }

  /** Completes a rotation that has committed. */
  async find(fingerprint: string): Promise<DerivedKey> {
    let key: DerivedKey | undefined;
    // The file is read again, since the next one may have just replaced it.
    for (const path of [this.file, this.#next, this.file]) {
      key = await readDerived(path);
      if (key?.fingerprint !== fingerprint) continue;
      if (path === this.#next) await this.#promoteNext();
      return key;
    }
    const remedy = 'from your backup, or set ROOTLINE_MASTER_KEY_FILE to where it is';
    if (!key) this.#missing(`restore it ${remedy}`);
    throw new PkiError(
      'MASTER_KEY_WRONG',
      `The master key ${this.file} is not the one that this installation's keys are encrypted under; restore the ` +
        `right one ${remedy}. A database backup needs the key that was in use when it was made.`,
    );
  }

  /** Whether the next start would find the key. It changes nothing. */
  async inspect(fingerprint: string): Promise<FileStatus> {
    const read = (path: string): Promise<DerivedKey | undefined> => readDerived(path).catch(() => undefined);
    // In this order, since the next one may replace the other in between.
    const keys = [await read(this.#next), await read(this.file)];
    const mode = await stat(this.file).then(exposedMode, () => undefined);
    const flaw = mode === undefined ? 'is missing' : 'cannot be read, or does not hold the key in use';
    return {
      file: describePath(this.file),
      mode: mode ?? 0,
      flaw: keys.some((key) => key?.fingerprint === fingerprint) ? undefined : flaw,
    };
  }

  /** Where a generated key can be, in the order in which a rotation moves it. */
  generatedFilesFor(fingerprint: string): string[] {
    return [this.#next, this.file, this.#oldFile(fingerprint)];
  }

  /** The key to rotate to, which is on the disk by now. */
  async next(current: DerivedKey): Promise<{ key: DerivedKey; oldKeyFile: string | undefined }> {
    const oldKeyFile = this.#generatedIn && (await this.#generateNext(this.#generatedIn, current));
    const key = await readDerived(this.#next);
    if (key) return { key, oldKeyFile };
    throw new PkiError(
      'MASTER_KEY_NOT_ROTATED',
      `the master key is a file of yours, so the new one must be too; write it to ${this.#next} for every ` +
        'signing replica with `openssl rand -hex 32`, and repeat this',
    );
  }

  /** The old key is copied first, so that replacing its file can never lose it. */
  async #generateNext(directory: string, { fingerprint }: DerivedKey): Promise<string> {
    await this.find(fingerprint);
    const oldKeyFile = this.#oldFile(fingerprint);
    try {
      const [own, around] = await Promise.all([lstat(this.file), stat(directory)]);
      // The new key would be left behind in a directory that may not last.
      if (!own.isFile() || own.dev !== around.dev)
        throw new Error('it is a link or a mount; name it in ROOTLINE_MASTER_KEY_FILE');
      const secret = await readMasterKey(this.file);
      if (!secret) throw new Error('it is gone');
      await writeDurably(oldKeyFile, `${toHex(secret)}\n`, { mode: 0o600 });
      secret.fill(0);
      await createMasterKeyUnlessPresent(this.#next);
    } catch (error) {
      throw new PkiError(
        'MASTER_KEY_NOT_ROTATED',
        `${this.file} cannot be replaced (${describeFileError(error)})`,
      );
    }
    return oldKeyFile;
  }

  #oldFile(fingerprint: string): string {
    return `${this.file}.${fingerprint.slice(0, 16)}.old`;
  }

  async #promoteNext(): Promise<void> {
    const isMoved =
      this.#generatedIn !== undefined &&
      // Another replica may have been first.
      (await rename(this.#next, this.file).then(
        () => true,
        (error: unknown) => codeOf(error) === 'ENOENT',
      ));
    if (!isMoved)
      this.#logger.warn(
        { file: this.file },
        'the master key in use is the .next file; move it over this file',
      );
  }

  #missing(remedy: string): never {
    throw new PkiError(
      'MASTER_KEY_MISSING',
      `The master key ${describePath(this.file)} is missing; ${remedy}.`,
    );
  }
}
