import { existsSync } from 'node:fs';
import { chmod, mkdir, readFile, symlink } from 'node:fs/promises';
import { basename, join } from 'node:path';

/** Both paths are relative to the package. */
interface Link {
  readonly source: string;
  readonly target: string;
}

/**
 * npm packages cannot hold symbolic links, so this one's install script makes those of its shared libraries.
 * Where it has not run, they are made in `directory`, since the installation may be read-only.
 * Resolves with the variables that lead PostgreSQL to them.
 */
export async function linkLibraries(installation: string, directory: string): Promise<NodeJS.ProcessEnv> {
  const list = join(installation, 'pg-symlinks.json');
  const links = existsSync(list) ? (JSON.parse(await readFile(list, 'utf8')) as Link[]) : [];
  const library = (path: string): string => join(installation, 'lib', basename(path));
  const missing = links.filter(({ target }) => !existsSync(library(target)));
  if (missing.length === 0) return {};

  await mkdir(directory);
  // Whatever the umask, for PostgreSQL's account.
  await chmod(directory, 0o755);
  for (const { source, target } of missing) await symlink(library(source), join(directory, basename(target)));
  // A library that was found through a link would look for the others beside the link.
  const path = `${directory}:${join(installation, 'lib')}`;
  return { [process.platform === 'darwin' ? 'DYLD_LIBRARY_PATH' : 'LD_LIBRARY_PATH']: path };
}
