import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { CHECKOUT, run } from '../support/child.ts';
import { cached } from '../support/tools.ts';

/** One commit for each stored format. A release that adds a migration, or changes a file's format, adds its own. */
const FORMATS = ['f616cd7916dac9f589b51b37630f11540abaa0a4'];

export const EARLIER_COMMITS = process.env.TEST_UPGRADE_FROM?.split(',') ?? FORMATS;

async function succeed(what: string, ...args: Parameters<typeof run>) {
  const { code, stdout, stderr } = await run(...args);
  if (code !== 0) throw new Error(`could not ${what}:\n${stderr.slice(-2000)}`);
  return stdout.trim();
}

/** Sets a commit up with its own dependencies. */
export async function installCommit(name: string) {
  const git = (...args: string[]) =>
    succeed(`read ${name}, which a shallow clone lacks`, 'git', args, { cwd: CHECKOUT });
  const commit = await git('rev-parse', '--verify', `${name}^{commit}`);
  const directory = await cached(`rootline-${commit}`, [], async (cwd) => {
    await git('archive', '--output', join(cwd, 'commit.tar'), commit);
    await succeed(`unpack ${name}`, 'tar', ['xf', 'commit.tar'], { cwd });
    await succeed(`set up ${name}`, 'npm', ['run', 'setup'], { cwd });
  });
  return {
    directory,
    command: join(directory, 'node_modules/.bin/rootline'),
    hasBackups: existsSync(join(directory, 'docs/backup.md')),
  };
}
