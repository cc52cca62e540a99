// Prints the SLSA v1 provenance of some files, for the GitHub Actions run that it is part of.
import { execFileSync } from 'node:child_process';
import { basename } from 'node:path';
import { z } from 'zod';
import { digestOf, printDocument } from './command.ts';
import { readJson } from './installation.ts';

function variable(name: string): string {
  const value = process.env[name];
  if (!value) throw new Error(`${name} is not set; provenance describes a run of GitHub Actions.`);
  return value;
}

const git = (...args: string[]): string => execFileSync('git', args, { encoding: 'utf8' }).trim();

/** Otherwise the statement would name sources that were not the ones built. */
function assertSourcesAre(commit: string, ref: string): void {
  if (git('rev-parse', 'HEAD') !== commit) throw new Error(`The checkout is not at ${commit}.`);
  const changes = git('status', '--porcelain');
  if (changes !== '') throw new Error(`The checkout differs from its commit:\n${changes}`);
  const { version } = z.object({ version: z.string() }).parse(readJson('package.json'));
  if (ref.startsWith('refs/tags/') && ref !== `refs/tags/v${version}`)
    throw new Error(`package.json has the version ${version}, which does not fit ${ref}.`);
}

await printDocument(async (files) => {
  if (files.length === 0) throw new Error('Give the files that were built.');
  const [server, name] = [variable('GITHUB_SERVER_URL'), variable('GITHUB_REPOSITORY')];
  const [commit, ref] = [variable('GITHUB_SHA'), variable('GITHUB_REF')];
  assertSourcesAre(commit, ref);

  const repository = `${server}/${name}`;
  // As in OWNER/NAME/.github/workflows/ci.yaml@refs/heads/main. A ref may hold "@" too.
  const workflow = variable('GITHUB_WORKFLOW_REF');
  const [path, ...workflowRef] = workflow.slice(`${name}/`.length).split('@');
  const run = `${variable('GITHUB_RUN_ID')}/attempts/${variable('GITHUB_RUN_ATTEMPT')}`;

  return {
    _type: 'https://in-toto.io/Statement/v1',
    subject: await Promise.all(
      files.map(async (file) => ({
        name: basename(file),
        digest: { sha256: await digestOf(file, 'sha256') },
      })),
    ),
    predicateType: 'https://slsa.dev/provenance/v1',
    predicate: {
      buildDefinition: {
        buildType: 'https://actions.github.io/buildtypes/workflow/v1',
        externalParameters: { workflow: { repository, path, ref: workflowRef.join('@') } },
        internalParameters: {
          github: {
            event_name: variable('GITHUB_EVENT_NAME'),
            repository_id: variable('GITHUB_REPOSITORY_ID'),
            repository_owner_id: variable('GITHUB_REPOSITORY_OWNER_ID'),
            runner_environment: variable('RUNNER_ENVIRONMENT'),
          },
        },
        resolvedDependencies: [{ uri: `git+${repository}@${ref}`, digest: { gitCommit: commit } }],
      },
      runDetails: {
        builder: { id: `${server}/${workflow}` },
        metadata: { invocationId: `${repository}/actions/runs/${run}` },
      },
    },
  };
});
