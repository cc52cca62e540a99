import { readFile, realpath, stat } from 'node:fs/promises';
import { writeDurably, writing } from '@rootline/platform/files';
import { MAX_FILE_BYTES } from '../input/files.ts';
import { prepareOutput, type Write } from '../signing/out-file.ts';

export const PUBLIC_MODE = 0o644;

/** As `prepareOutput`, but it also replaces a file whose content `isReplaceable` accepts without throwing. */
export async function prepareReplacing(
  file: string,
  mode: number,
  isReplaceable: (old: Uint8Array) => boolean,
): Promise<Write> {
  const holdsSameKind = async (): Promise<boolean> => {
    const old = await stat(file);
    return old.isFile() && old.size <= MAX_FILE_BYTES && isReplaceable(await readFile(file));
  };
  if (!(await holdsSameKind().catch(() => false))) return prepareOutput(file, { mode });
  return (content) => writing(file, async () => writeDurably(await realpath(file), content, { mode }));
}
