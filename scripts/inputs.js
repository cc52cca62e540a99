// Runs on the host's Node 20, before anything is installed.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = dirname(dirname(fileURLToPath(import.meta.url)));
export const bin = (name) => join(root, 'node_modules/.bin', name);

export const prismaSchemas = () =>
  readdirSync(join(root, 'apps'))
    .map((app) => join(root, 'apps', app, 'prisma/schema.prisma'))
    .filter((file) => existsSync(file));

const filesIn = (directory, pattern) =>
  readdirSync(join(root, directory), { recursive: true })
    .filter((file) => pattern.test(file))
    .sort()
    .map((file) => join(root, directory, file));

const protoFiles = () => filesIn('libs/contracts/proto', /\.proto$/);

/** Its own sources, and those of the libraries that it may bundle. */
function consoleSources() {
  const formats = readdirSync(join(root, 'libs')).filter((name) => {
    const manifest = join(root, 'libs', name, 'package.json');
    return existsSync(manifest) && readFileSync(manifest, 'utf8').includes('"type:format"');
  });
  return ['apps/console', 'libs/audit', ...formats.map((name) => `libs/${name}`)].flatMap((project) =>
    filesIn(`${project}/src`, /(?<!\.test)\.(tsx?|css|svg)$/),
  );
}

const digest = (files) =>
  files.reduce((hash, file) => hash.update(readFileSync(file)), createHash('sha256')).digest('hex');

/** A step is current when its outputs exist and its stamp holds the digest of today's inputs. */
function step(name, inputs, outputs) {
  const stamp = join(root, 'node_modules', `.rootline-${name}`);
  const expected = () => `${process.platform} ${process.arch} ${digest(inputs())}`;
  const isCurrent = () =>
    [stamp, ...outputs()].every((file) => existsSync(file)) && readFileSync(stamp, 'utf8') === expected();
  return { stamp, expected, isCurrent };
}

const lockfile = join(root, 'package-lock.json');

export const installation = step(
  'installed',
  () => [lockfile],
  () => [bin('rootline')],
);

export const generation = step(
  'generated',
  () => [lockfile, join(root, 'libs/contracts/buf.gen.yaml'), ...protoFiles(), ...prismaSchemas()],
  () => [
    join(root, 'libs/contracts/src/generated'),
    ...prismaSchemas().map((schema) => join(schema, '../../src/generated')),
  ],
);

export const consoleBuild = step(
  'console',
  () => [
    lockfile,
    ...['index.html', 'vite.config.js'].map((name) => join(root, 'apps/console', name)),
    ...consoleSources(),
  ],
  () => [join(root, 'apps/console/dist/index.html')],
);

export const packageBuild = step(
  'package',
  () => [
    lockfile,
    ...['package.json', 'tsconfig.base.json', 'infra/kafka/pom.xml'].map((name) => join(root, name)),
    ...['apps', 'libs', 'scripts'].flatMap((directory) =>
      filesIn(directory, /^(?!.*node_modules\/).*\.(tsx?|c?js|json|sql|html|css|svg)$/),
    ),
  ],
  () => [join(root, 'dist/require-node.cjs')],
);
