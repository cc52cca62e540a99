// FOLDER/current is a link to a numbered folder, so one rename replaces key and chain together.
import { readlink, rename, rm, symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf, PkiError } from '@rootline/errors';
import type { State } from './state.ts';

export const CURRENT = 'current';

/** Undefined until a first one is complete. */
export function currentGeneration(state: State, folder: string): Promise<string | undefined> {
  return readlink(state.file(folder, CURRENT)).catch((error: unknown) => {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return undefined;
    throw new PkiError(
      'ACME_STATE_INVALID',
      `${state.file(folder, CURRENT)} is not a readable link; copy the state again with its links, as \`cp -a\` does`,
    );
  });
}

/** Makes `files` and the JSON `records` the current ones. Those that they replace stay until the next time. */
export async function keepGeneration(
  state: State,
  folder: string,
  files: Readonly<Record<string, string>>,
  records: Readonly<Record<string, object>>,
): Promise<void> {
  const previous = await currentGeneration(state, folder);
  const generations = (await state.list(folder)).filter((name) => /^\d+$/.test(name));
  const next = String(Math.max(0, ...generations.map(Number)) + 1);
  for (const [name, content] of Object.entries(files)) await state.write(join(folder, next, name), content);
  for (const [name, record] of Object.entries(records))
    await state.writeJson(join(folder, next, name), record);

  const link = state.file(folder, `${CURRENT}.tmp`);
  await state.changing(join(folder, CURRENT), async () => {
    await rm(link, { force: true });
    await symlink(next, link);
    await rename(link, state.file(folder, CURRENT));
  });
  for (const stale of generations.filter((name) => name !== previous))
    await state.changing(join(folder, stale), () => rm(state.file(folder, stale), { recursive: true }));
}
