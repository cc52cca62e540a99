// Prints the CycloneDX SBOM of a tarball, as an npm project has installed it.
import { randomUUID } from 'node:crypto';
import { digestOf, printDocument } from './command.ts';
import { bundledIn, type Component, npmComponent, programsIn } from './components.ts';
import { readInstallation } from './installation.ts';

const refOf = (component: Component): string => component['bom-ref'];

await printDocument(async ([tarball, project, ...more]) => {
  if (!tarball || !project || more.length > 0)
    throw new Error('Give one tarball, and the npm project that it is installed in.');
  const installed = readInstallation(project);
  const [rootline] = installed;
  if (rootline.sha512 !== (await digestOf(tarball, 'sha512')))
    throw new Error(`${project} has another build of Rootline than ${tarball}.`);

  const parts = installed.map((one) => ({
    self: npmComponent(one),
    inside: one === rootline ? bundledIn(one) : programsIn(one),
    needs: one.dependencies.map(npmComponent),
  }));
  const subject: Component = { ...npmComponent(rootline), type: 'application' };
  // Of a package that is both bundled and installed the later entry stays, which has its hash.
  const all = [...parts.flatMap(({ inside }) => inside), ...parts.slice(1).map(({ self }) => self)];
  const components = new Map(all.map((component) => [refOf(component), component]));

  return {
    bomFormat: 'CycloneDX',
    specVersion: '1.6',
    serialNumber: `urn:uuid:${randomUUID()}`,
    version: 1,
    metadata: { timestamp: new Date().toISOString(), component: subject },
    components: [...components.keys()].sort().map((ref) => components.get(ref)),
    // One version may be installed in several places.
    dependencies: [...Map.groupBy(parts, ({ self }) => refOf(self))].map(([ref, copies]) => ({
      ref,
      dependsOn: [...new Set(copies.flatMap(({ inside, needs }) => [...inside, ...needs]).map(refOf))].sort(),
    })),
    // Native programs hold further libraries.
    compositions: [{ aggregate: 'incomplete', assemblies: [refOf(subject)] }],
  };
});
