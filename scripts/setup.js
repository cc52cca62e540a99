// Brings a clone to the point where it runs. It does nothing, quickly, when that is so already.
import { writeFileSync } from 'node:fs';
import { consoleBuild, generation, installation } from './inputs.js';
import { run } from './run.js';

if (!installation.isCurrent()) {
  console.error('Installing dependencies, Node 26 and PostgreSQL among them...');
  // No package needs its install script, and Prisma's would download an engine that we do not use.
  run('npm', [
    'ci',
    '--ignore-scripts',
    '--include=dev',
    '--include=optional',
    // `npm pack --dry-run` hands its flag down, and still needs a build.
    '--no-dry-run',
    '--no-audit',
    '--no-fund',
    '--loglevel=error',
  ]);
  writeFileSync(installation.stamp, installation.expected());
}
if (!generation.isCurrent()) run('node', ['scripts/generate.js']);
if (!consoleBuild.isCurrent()) {
  console.error('Building the console...');
  const stamp = consoleBuild.expected();
  // Vitest sets NODE_ENV too, and any other value would bundle React's development build.
  run('vite', ['build', 'apps/console', '--configLoader', 'native'], { env: { NODE_ENV: 'production' } });
  writeFileSync(consoleBuild.stamp, stamp);
}
