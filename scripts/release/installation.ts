import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { z } from 'zod';

export interface InstalledPackage {
  readonly name: string;
  readonly version: string;
  readonly directory: string;
  /** Of its tarball, in hexadecimal. npm checked it when it installed the package. */
  readonly sha512: string;
  readonly license: string | undefined;
  readonly dependencies: InstalledPackage[];
}

const Ranges = z.record(z.string(), z.string()).default({});
const Locked = z.object({
  integrity: z.string().startsWith('sha512-'),
  license: z.string().optional().catch(undefined),
  dependencies: Ranges,
  optionalDependencies: Ranges,
  peerDependencies: Ranges,
});
const Lockfile = z.object({ packages: z.record(z.string(), z.unknown()) });
const Manifest = z.object({ name: z.string(), version: z.string() });

export const readJson = (file: string): unknown => JSON.parse(readFileSync(file, 'utf8'));

/** Where Node finds `name` for the package at `from`. Both paths are relative to the project. */
function locate(project: string, from: string, name: string): string | undefined {
  const path = join(from, 'node_modules', name);
  if (existsSync(join(project, path))) return path;
  return from === '.' ? undefined : locate(project, dirname(from), name);
}

/** Rootline and then all that it can load in an npm project. The lockfile also lists other systems' packages. */
export function readInstallation(project: string): [InstalledPackage, ...InstalledPackage[]] {
  const { packages } = Lockfile.parse(readJson(join(project, 'package-lock.json')));
  const found = new Map<string, InstalledPackage>();

  function visit(path: string): InstalledPackage {
    const known = found.get(path);
    if (known) return known;
    const locked = Locked.safeParse(packages[path]).data;
    if (!locked) throw new Error(`The lockfile in ${project} has no SHA-512 of ${path}.`);
    const directory = join(project, path);
    const installed: InstalledPackage = {
      ...Manifest.parse(readJson(join(directory, 'package.json'))),
      directory,
      sha512: Buffer.from(locked.integrity.slice('sha512-'.length), 'base64').toString('hex'),
      license: locked.license,
      dependencies: [],
    };
    found.set(path, installed);

    const { dependencies, optionalDependencies, peerDependencies } = locked;
    for (const name of Object.keys({ ...dependencies, ...optionalDependencies, ...peerDependencies })) {
      const target = locate(project, path, name);
      if (target) installed.dependencies.push(visit(target));
      else if (name in dependencies) throw new Error(`${path} needs ${name}, which ${project} lacks.`);
    }
    return installed;
  }

  const rootline = visit('node_modules/rootline');
  return [rootline, ...found.values().filter((one) => one !== rootline)];
}
