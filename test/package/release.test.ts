import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { Spec, Validation } from '@cyclonedx/cyclonedx-library';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { parse } from 'yaml';
import { CHECKOUT, type Env, run } from '../support/child.ts';
import { blockOf, shellIn } from '../support/docs.ts';
import { HOST_ENV, onHost, publicDirectory } from './host.ts';
import { installedPackage } from './installed.ts';
import { prepareUnprivilegedServer } from './server.ts';
import { prepareRunner, STEPS, WORKFLOW } from './workflow.ts';

const { tarball, directory: project } = installedPackage();
const home = publicDirectory();
const { checkout, release, env } = await prepareRunner(home);
const read = (...path: string[]) => readFileSync(join(...path), 'utf8');

beforeAll(() => shellIn(checkout, env).sh(STEPS.find(({ name }) => name === 'Describe the build').run));
afterAll(() => rmSync(home, { recursive: true }));

async function expectRefusal(script: string, args: string[], cause: RegExp, change: Env = {}) {
  const command = [join(CHECKOUT, 'scripts/release', script), ...args];
  const result = await run(process.execPath, command, { cwd: checkout, env: { ...env, ...change } });
  expect(result).toEqual({ code: 1, stdout: '', stderr: expect.stringMatching(cause) });
}

it('the workflow only reads, pins its actions, and puts no expression into a shell', () => {
  expect([WORKFLOW, ...Object.values<any>(WORKFLOW.jobs)].map(({ permissions }) => permissions)).toEqual([
    {},
    { contents: 'read' },
    { contents: 'read' },
  ]);
  expect(STEPS.filter(({ uses }) => uses && !/@[\da-f]{40}$/.test(uses))).toEqual([]);
  expect(STEPS.filter((step) => step.run?.includes('${{'))).toEqual([]);
  expect(STEPS).toContainEqual({ run: '.ci/run', 'working-directory': 'rootline' });
});

describe('the SBOM', () => {
  const sbom = () => JSON.parse(read(release, 'sbom.cdx.json'));
  const idOf = ({ name, version }: any) => `${name}@${version}`;

  it("fits CycloneDX's schema, and reaches each component from Rootline", async () => {
    const validator = new Validation.JsonStrictValidator(Spec.Version.v1dot6);
    expect(await validator.validate(read(release, 'sbom.cdx.json'))).toBeNull();
    const { metadata, components, dependencies } = sbom();
    const reached = new Set([metadata.component['bom-ref']]);
    for (const from of reached)
      for (const to of dependencies.find(({ ref }: any) => ref === from)?.dependsOn ?? []) reached.add(to);
    expect([...reached].slice(1).sort()).toEqual(components.map((one: any) => one['bom-ref']));
  });

  it('has exactly the packages that npm finds installed, and what npm cannot see', async () => {
    const { metadata, components } = sbom();
    const installed = JSON.parse(await onHost(project, 'npm', 'query', ':root *'));
    const hashed = [metadata.component, ...components].filter(({ hashes }) => hashes);
    expect(new Set(hashed.map(idOf))).toEqual(new Set(installed.map(idOf)));
    expect(components.map(idOf)).toEqual(
      expect.arrayContaining([
        `react@${JSON.parse(read(CHECKOUT, 'package.json')).devDependencies.react}`,
        `node.js@${process.versions.node}`,
        `openssl@${process.versions.openssl}`,
        expect.stringMatching(/^postgresql@18\.\d+$/),
      ]),
    );
  });

  it('is refused for another tarball, or for two', async () => {
    await expectRefusal('sbom.ts', [join(release, 'rootline-image.tar'), project], /another build/);
    await expectRefusal('sbom.ts', [tarball, tarball, project], /one tarball/);
  });

  it.each([
    ['no hash', {}, /no SHA-512 of node_modules\/rootline/],
    ['a dependency that is gone', { integrity: 'sha512-', dependencies: { pg: '*' } }, /needs pg/],
  ])('is refused for an installation with %s', async (name, locked, cause) => {
    const [broken, path] = [join(home, name), 'node_modules/rootline'];
    mkdirSync(join(broken, path), { recursive: true });
    writeFileSync(join(broken, path, 'package.json'), '{ "name": "rootline", "version": "1.0.0" }');
    writeFileSync(join(broken, 'package-lock.json'), JSON.stringify({ packages: { [path]: locked } }));
    await expectRefusal('sbom.ts', [tarball, broken], cause);
  });
});

describe('the provenance', () => {
  it('names the files as sha256sum sees them, the commit and the run', async () => {
    const { subject, predicate } = JSON.parse(read(release, 'provenance.json'));
    expect(subject.map(({ name, digest }: any) => `${digest.sha256}  ${name}\n`).join('')).toBe(
      await onHost(release, 'sha256sum', basename(tarball), 'rootline-image.tar', 'sbom.cdx.json'),
    );
    const [repository, ref] = ['https://git.example/owner/rootline', env.GITHUB_REF];
    expect(predicate).toMatchObject({
      buildDefinition: {
        externalParameters: { workflow: { repository, ref, path: '.github/workflows/ci.yaml' } },
        resolvedDependencies: [{ uri: `git+${repository}@${ref}`, digest: { gitCommit: env.GITHUB_SHA } }],
      },
      runDetails: { metadata: { invocationId: `${repository}/actions/runs/13/attempts/2` } },
    });
  });

  it.each([
    ['outside GitHub Actions', { GITHUB_RUN_ID: '' }, /GITHUB_RUN_ID is not set/],
    ['for another commit', { GITHUB_SHA: '0'.repeat(40) }, /not at 0{40}/],
    ['for a tag of another version', { GITHUB_REF: 'refs/tags/v0' }, /does not fit refs\/tags\/v0/],
  ])('is refused %s', (_, change, cause) => expectRefusal('provenance.ts', [tarball], cause, change));

  it('is refused for no file, and for sources that no commit has', async () => {
    await expectRefusal('provenance.ts', [], /Give the files/);
    writeFileSync(join(checkout, 'extra.ts'), '');
    onTestFinished(() => rmSync(join(checkout, 'extra.ts')));
    await expectRefusal('provenance.ts', [tarball], /differs from its commit:\n.*extra\.ts/);
  });
});

it("a server that starts as the image says passes compose's health check, and signs the release", async () => {
  const stage = read(CHECKOUT, 'infra/Dockerfile')
    .split(/^FROM /m)
    .at(-1)!;
  const argumentsOf = (instruction: string) =>
    [...stage.matchAll(new RegExp(`^${instruction} (.*)`, 'gm'))].map(([, text]) => text!);
  const [program, ...args] = ['ENTRYPOINT', 'CMD'].flatMap((name) => JSON.parse(argumentsOf(name)[0]!));
  expect([args, argumentsOf('USER')]).toEqual([['serve'], ['65532:65532']]);

  await using rootline = await prepareUnprivilegedServer(program);
  const { environment, healthcheck } = parse(read(CHECKOUT, 'infra/compose.yaml')).services.rootline;
  const variables = [
    ...argumentsOf('ENV').map((line) => line.split('=')),
    ...Object.entries<string>(environment).map(([name, value]) => [name, /:-(.*)\}/.exec(value)![1]]),
  ];
  const here = (text: string) =>
    text
      .replace('/opt/rootline', project)
      .replace('/var/lib/rootline', join(rootline.home, 'data'))
      .replace('$PATH', HOST_ENV.PATH!)
      .replace('0.0.0.0', '127.0.0.1')
      .replace(':8443', `:${rootline.env.ROOTLINE_PORT}`)
      .replace(':8080', `:${rootline.env.ROOTLINE_HTTP_PORT}`);
  for (const [name, value] of variables) rootline.env[name!] = here(value!);

  const [, probe, ...probeArgs] = healthcheck.test.map(here);
  const isHealthy = async () => (await run(probe, probeArgs, { env: rootline.env })).code === 0;
  expect(await isHealthy()).toBe(false);
  await rootline.start();
  expect(await isHealthy()).toBe(true);

  await shellIn(release, rootline.env).sh(blockOf('releasing.md', 'sign'));
  writeFileSync(join(release, 'trust.json'), rootline.read('trust.json'));
  expect(await rootline.stop()).toBe(0);

  const offline = shellIn(release, { ...HOST_ENV, PATH: rootline.env.PATH });
  await offline.sh(blockOf('releasing.md', 'verify'));
  for (const name of ['sbom.cdx.json', 'provenance.json'])
    expect(read(release, 'checked', name)).toBe(read(release, name));
});
