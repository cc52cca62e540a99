import { chmod, readdir } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { decodeText } from '@rootline/codec';
import { codeOf, PkiError } from '@rootline/errors';
import {
  describeFileError,
  flush,
  makePrivateDirectory,
  readIfPresent,
  writeDurably,
} from '@rootline/platform/files';
import { z } from 'zod';
import { misuse } from '../actions.ts';
import { tryLock } from '../installation/lock.ts';

const VERSION = 1;
const FORMAT_FILE = 'format.json';

function parseJson(bytes: Uint8Array): unknown {
  try {
    return JSON.parse(decodeText(bytes));
  } catch {
    return undefined;
  }
}

/** The directory of one account and its certificates. Whatever it writes is atomic, durable and private. */
export class State {
  readonly path: string;

  private constructor(path: string) {
    if (path === '') throw misuse('--state-dir is empty; name a directory');
    this.path = resolve(path);
  }

  static async open(path: string, { create = false } = {}): Promise<State> {
    const state = new State(path);
    const format = await state.readJson(FORMAT_FILE, z.object({ version: z.int() }));
    if (!format && create) await state.#create();
    // Cron may start in another directory, where "nothing is due" would hide that nothing is renewed.
    else if (!format)
      throw state.#invalid('holds no ACME state; check --state-dir, or order a certificate first');
    else if (format.version !== VERSION)
      throw state.#invalid(
        `has format ${format.version}, and this Rootline reads ${VERSION}; use a newer one`,
      );
    return state;
  }

  static async openIfPresent(path: string): Promise<State | undefined> {
    return (await new State(path).#read(FORMAT_FILE)) && State.open(path);
  }

  file(...names: string[]): string {
    return join(this.path, ...names);
  }

  /** For any command that writes. The lock ends with the process, however that dies. */
  async lock(): Promise<Disposable> {
    const lock = await this.changing('lock', () => Promise.resolve(tryLock(this.file('lock'))));
    if (lock) return lock;
    throw new PkiError(
      'ACME_STATE_IN_USE',
      `another \`rootline\` command is using ${this.path}; wait for it to end`,
    );
  }

  async list(folder: string): Promise<string[]> {
    try {
      return (await readdir(this.file(folder))).sort();
    } catch (error) {
      if (codeOf(error) === 'ENOENT') return [];
      throw this.#unreadable(folder, error);
    }
  }

  async readJson<Value>(name: string, schema: z.ZodType<Value>): Promise<Value | undefined> {
    const bytes = await this.#read(name);
    if (!bytes) return undefined;
    const { data, error } = schema.safeParse(parseJson(bytes));
    if (error) throw this.#invalid(`has a damaged ${name}; restore it from a backup`);
    return data;
  }

  writeJson(name: string, value: object): Promise<void> {
    return this.write(name, `${JSON.stringify(value, null, 2)}\n`);
  }

  write(name: string, content: string): Promise<void> {
    return this.changing(name, async () => {
      await makePrivateDirectory(dirname(this.file(name)));
      await writeDurably(this.file(name), content, { mode: 0o600 });
    });
  }

  /** Runs a change to the entry `name`, makes it durable, and explains its failure. */
  async changing<Value>(name: string, change: () => Promise<Value>): Promise<Value> {
    try {
      const value = await change();
      await flush(dirname(this.file(name)));
      return value;
    } catch (error) {
      throw new PkiError('FILE_UNWRITABLE', `cannot write ${this.file(name)} (${describeFileError(error)})`);
    }
  }

  async #create(): Promise<void> {
    const isOurs = (name: string): boolean => name.startsWith(FORMAT_FILE) || name === 'lost+found';
    if (!(await this.list('')).every(isOurs))
      throw this.#invalid('holds other files; give --state-dir a new or empty directory');
    await this.changing(FORMAT_FILE, async () => {
      await makePrivateDirectory(this.path);
      await chmod(this.path, 0o700);
    });
    await this.writeJson(FORMAT_FILE, { version: VERSION });
  }

  #read(name: string): Promise<Uint8Array | undefined> {
    return readIfPresent(this.file(name)).catch((error: unknown) => {
      throw this.#unreadable(name, error);
    });
  }

  #unreadable(name: string, error: unknown): PkiError {
    return new PkiError('FILE_UNREADABLE', `cannot read ${this.file(name)} (${describeFileError(error)})`);
  }

  #invalid(flaw: string): PkiError {
    return new PkiError('ACME_STATE_INVALID', `${this.path} ${flaw}`);
  }
}
