import { mkdirSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { TestProject } from 'vitest/node';
import { CHECKOUT } from '../support/child.ts';
import { installInto, onHost, publicDirectory } from './host.ts';

export default async function packAndInstall(project: TestProject) {
  const home = publicDirectory();
  const remove = () => rm(home, { recursive: true, force: true });
  const umask = process.umask(0o022);
  try {
    const printed = await onHost(CHECKOUT, 'npm', 'pack', '--silent', '--pack-destination', home);
    const tarball = join(home, printed.trim());
    const directory = join(home, 'project');
    mkdirSync(directory);
    await installInto(directory, tarball, { flags: ['--ignore-scripts'] });
    project.provide('installedPackage', {
      directory,
      command: join(directory, 'node_modules/.bin/rootline'),
      packageDirectory: join(directory, 'node_modules/rootline'),
      tarball,
    });
  } catch (error) {
    await remove();
    throw error;
  } finally {
    process.umask(umask);
  }
  return remove;
}
