import { lstat, mkdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { PkiError } from '@rootline/errors';
import { writeDurably, writing } from '@rootline/platform/files';
import type { Attachment } from '@rootline/signatures';

const MAX_NAME_LENGTH = 200;

/** The signer chose the names, so none may be a path, a hidden file or a flag. They differ also without case. */
export function safeNames(names: readonly string[]): string[] {
  const taken = new Set<string>();
  return names.map((name) => {
    const plain = name.slice(-MAX_NAME_LENGTH).replace(/[^\w.+-]|^[.-]|^$/g, '_');
    let free = plain;
    for (let copy = 2; taken.has(free.toLowerCase()); copy++) free = `${copy}-${plain}`;
    taken.add(free.toLowerCase());
    return free;
  });
}

/** False if the name is free. A link counts as another file, and is never followed. */
async function isWritten(file: string, content: Uint8Array): Promise<boolean> {
  const old = await lstat(file).catch(() => undefined);
  if (!old) return false;
  if (old.isFile() && old.size === content.length && (await readFile(file)).equals(content)) return true;
  throw new PkiError('FILE_EXISTS', `${file} exists with other content; extract to an empty directory`);
}

/** Replaces nothing, and writes nothing if a name is taken. Resolves with each attachment's file. */
export function extract(directory: string, attachments: readonly Attachment[]): Promise<string[]> {
  const files = safeNames(attachments.map(({ name }) => name)).map((name) => join(directory, name));
  return writing(directory, async () => {
    const missing: [file: string, content: Uint8Array][] = [];
    for (const [at, { content }] of attachments.entries()) {
      const file = files[at] as string;
      if (!(await isWritten(file, content))) missing.push([file, content]);
    }
    await mkdir(directory, { recursive: true });
    for (const [file, content] of missing) {
      await writeDurably(file, content, { mode: 0o644, keepExisting: true });
      // Another process may have taken the name in between.
      await isWritten(file, content);
    }
    return files;
  });
}
