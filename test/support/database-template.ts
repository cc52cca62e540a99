import { mkdtempDisposable } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startEmbeddedPostgres } from '@rootline/store/embedded';

/** One initdb for the whole run: `copyEmptyDatabase` copies its result. */
export async function setup() {
  const parent = await mkdtempDisposable(join(tmpdir(), 'rootline-template-'));
  const directory = join(parent.path, 'postgres');
  await (await startEmbeddedPostgres({ directory, create: true })).stop();
  process.env.TEST_DATABASE_TEMPLATE = directory;
  return () => parent.remove();
}
