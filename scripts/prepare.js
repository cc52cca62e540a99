// npm runs this at the end of `npm install` in a clone, before it packs, and for an install from a git URL,
// where it runs no other script of ours.
import { writeFileSync } from 'node:fs';
import { installation, packageBuild } from './inputs.js';
import { run } from './run.js';

// Either npm has just installed the dependencies or `prepack` has, and setup need not repeat that.
writeFileSync(installation.stamp, installation.expected());
run('node', ['scripts/setup.js']);

if (!packageBuild.isCurrent()) {
  console.error('Building the package...');
  const stamp = packageBuild.expected();
  // A build that fails halfway must not pass for the one before it.
  writeFileSync(packageBuild.stamp, '');
  run('node', ['scripts/package/build.ts']);
  writeFileSync(packageBuild.stamp, stamp);
}
