import { access, chmod, constants, mkdir, readdir, rm } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { decodeText } from '@rootline/codec';
import { codeOf, PkiError } from '@rootline/errors';
import { describeFileError, readIfPresent, writeDurably } from '@rootline/platform';
import { z } from 'zod';
import { tryLock } from './lock.ts';

const FORMAT = 1;
const MARKER = 'installation.json';
// Any of them shows that a CA was once published from here.
const EVIDENCE = [MARKER, 'root.pem', 'roots.pem', 'trust.json'];
const INTERRUPTED_WRITE = /^[\w.-]+\.[\da-f]{12}\.tmp$/;

const Marker = z.object({ format: z.int(), rootFingerprint: z.string().optional() });

/** The data directory, under a lock. */
export class DataDirectory implements Disposable {
  readonly path: string;
  readonly isInstalled: boolean;
  readonly #lock: Disposable;
  readonly #published = new Map<string, string>();
  readonly #rootFingerprint: string | undefined;

  private constructor(
    path: string,
    lock: Disposable,
    isInstalled: boolean,
    rootFingerprint: string | undefined,
  ) {
    this.path = path;
    this.#lock = lock;
    this.isInstalled = isInstalled;
    this.#rootFingerprint = rootFingerprint;
  }

  /** `beside-a-server` excludes only others of its kind, and leaves a server's files alone. */
  static async lock(path: string, mode: 'alone' | 'beside-a-server' = 'alone'): Promise<DataDirectory> {
    using pending = new DisposableStack();
    try {
      await mkdir(path, { recursive: true, mode: 0o700 });
      await access(path, constants.R_OK | constants.W_OK | constants.X_OK);
      await makePrivateIfEmpty(path);
      const lock = pending.use(tryLock(join(path, mode === 'alone' ? 'lock' : 'init.lock')));
      if (!lock) {
        throw new PkiError(
          'DATA_DIR_IN_USE',
          `The data directory ${path} is in use by another Rootline; stop that one, or choose another directory with ROOTLINE_DATA_DIR.`,
        );
      }
      const marker = await readMarker(join(path, MARKER));
      const names = await readdir(path);
      // Scripts take endpoints.json to mean "ready", and a killed server leaves its own behind.
      const stale = names.filter(
        (name) => ['endpoints.json', 'cluster.json'].includes(name) || INTERRUPTED_WRITE.test(name),
      );
      if (mode === 'alone') await Promise.all(stale.map((name) => rm(join(path, name), { force: true })));
      const isInstalled = names.some((name) => EVIDENCE.includes(name));
      return new DataDirectory(path, pending.move(), isInstalled, marker?.rootFingerprint);
    } catch (error) {
      throw error instanceof PkiError ? error : unwritable(path, error);
    }
  }

  /** The lock makes it unique, and a restart takes over its predecessor's work at once. */
  get instanceId(): string {
    return `${hostname()}:${this.path}`;
  }

  file(name: string): string {
    return join(this.path, name);
  }

  /** For files that hold no secret. What this process has already written is not written again. */
  async publish(name: string, content: string): Promise<void> {
    if (this.#published.get(name) === content) return;
    await writeDurably(this.file(name), content, { mode: 0o644 }).catch((error: unknown) => {
      throw unwritable(this.path, error);
    });
    this.#published.set(name, content);
  }

  /** From now on no start makes a new CA here. */
  async markInstalled(): Promise<void> {
    if (!this.isInstalled) await this.publish(MARKER, `${JSON.stringify({ format: FORMAT })}\n`);
  }

  /** Ties the directory to its CA for good, and refuses any other. */
  async bindTo(rootFingerprint: string): Promise<void> {
    if (this.#rootFingerprint === undefined) {
      await this.publish(MARKER, `${JSON.stringify({ format: FORMAT, rootFingerprint }, null, 2)}\n`);
    } else if (this.#rootFingerprint !== rootFingerprint) {
      throw new PkiError(
        'DATA_DIR_MISMATCH',
        `The data directory ${this.path} belongs to another CA than the database does; correct ROOTLINE_DATA_DIR or ROOTLINE_DATABASE_URL.`,
      );
    }
  }

  [Symbol.dispose](): void {
    this.#lock[Symbol.dispose]();
  }
}

/** A directory that already holds other things keeps its mode; our secrets have modes of their own. */
async function makePrivateIfEmpty(path: string): Promise<void> {
  if ((await readdir(path)).some((name) => name !== 'lost+found')) return;
  await chmod(path, 0o700).catch((error: unknown) => {
    // A mounted volume may be writable without being ours.
    if (codeOf(error) !== 'EPERM') throw error;
  });
}

async function readMarker(file: string): Promise<z.infer<typeof Marker> | undefined> {
  const bytes = await readIfPresent(file);
  if (!bytes) return undefined;
  const value = await Promise.try((): unknown => JSON.parse(decodeText(bytes))).catch(() => undefined);
  // First the version alone, since a newer file may have another shape.
  const format = Marker.pick({ format: true }).safeParse(value).data?.format ?? FORMAT;
  if (format > FORMAT) {
    throw new PkiError(
      'DATA_DIR_TOO_NEW',
      `${file} was written by a newer Rootline: it has format version ${format}, and this one reads up to ${FORMAT}; run that version or a later one.`,
    );
  }
  const { data } = Marker.safeParse(value);
  if (!data) throw new PkiError('DATA_DIR_MISMATCH', `${file} is damaged; restore it from your backup.`);
  return data;
}

function unwritable(path: string, error: unknown): PkiError {
  const cause = codeOf(error) === 'EEXIST' ? 'it is a file' : describeFileError(error);
  return new PkiError(
    'DATA_DIR_UNWRITABLE',
    `The data directory ${path} cannot be written (${cause}); let this user write there, or choose another directory with ROOTLINE_DATA_DIR.`,
  );
}
