import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { CHECKOUT, run } from '../support/child.ts';

/** One commit for each stored format. A release that adds a migration, or changes a file's format, adds its own. */
const FORMATS = ['f616cd7916dac9f589b51b37630f11540abaa0a4'];

export const EARLIER_COMMITS = process.env.TEST_UPGRADE_FROM?.split(',') ?? FORMATS;

async function succeed(what: string, ...args: Parameters<typeof run>) {
  const { code, stderr } = await run(...args);
  if (code !== 0) throw new Error(`could not ${what}:\n${stderr.slice(-2000)}`);
}

/** Sets a commit up in `directory` with its own dependencies, and gives its `rootline`. */
export async function installCommit(commit: string, directory: string) {
  const archive = join(directory, 'commit.tar');
  await succeed(
    `read ${commit}, which a shallow clone lacks`,
    'git',
    ['archive', '--output', archive, commit],
    { cwd: CHECKOUT },
  );
  await succeed(`unpack ${commit}`, 'tar', ['xf', archive], { cwd: directory });
  await succeed(`set up ${commit}`, 'npm', ['run', 'setup'], { cwd: directory });
  return {
    command: join(directory, 'node_modules/.bin/rootline'),
    hasBackups: existsSync(join(directory, 'docs/backup.md')),
  };
}
