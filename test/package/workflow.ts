import { copyFileSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { parse } from 'yaml';
import { CHECKOUT } from '../support/child.ts';
import { HOST_ENV, onHost } from './host.ts';
import { installedPackage } from './installed.ts';

export const WORKFLOW = parse(readFileSync(join(CHECKOUT, '.github/workflows/ci.yaml'), 'utf8'));
export const STEPS: any[] = Object.values<any>(WORKFLOW.jobs).flatMap(({ steps }) => steps);

/** A runner as the steps before "Describe the build" leave it, but for the image, which is a stand-in. */
export async function prepareRunner(home: string) {
  const { tarball, directory, packageDirectory } = installedPackage();
  const [checkout, release] = [join(home, 'checkout'), join(home, 'release')];
  for (const path of [checkout, release]) mkdirSync(path);
  copyFileSync(tarball, join(release, basename(tarball)));
  writeFileSync(join(release, 'rootline-image.tar'), 'an image');
  symlinkSync(directory, join(home, 'installed'));

  // A repository of its own, since the real one may have changes.
  for (const name of ['package.json', 'scripts', 'node_modules'])
    symlinkSync(join(CHECKOUT, name), join(checkout, name));
  const commit = 'git -c user.name=test -c user.email= -c commit.gpgSign=false commit -qm test';
  const head = await onHost(checkout, 'sh', '-ec', `git init -q; git add .; ${commit}; git rev-parse HEAD`);

  const { version } = JSON.parse(readFileSync(join(packageDirectory, 'package.json'), 'utf8'));
  const env = {
    ...HOST_ENV,
    RUNNER_TEMP: home,
    RUNNER_ENVIRONMENT: 'github-hosted',
    GITHUB_SERVER_URL: 'https://git.example',
    GITHUB_REPOSITORY: 'owner/rootline',
    GITHUB_REPOSITORY_ID: '11',
    GITHUB_REPOSITORY_OWNER_ID: '12',
    GITHUB_EVENT_NAME: 'push',
    GITHUB_SHA: head.trim(),
    GITHUB_REF: `refs/tags/v${version}`,
    GITHUB_WORKFLOW_REF: `owner/rootline/.github/workflows/ci.yaml@refs/tags/v${version}`,
    GITHUB_RUN_ID: '13',
    GITHUB_RUN_ATTEMPT: '2',
  };
  return { checkout, release, env };
}
