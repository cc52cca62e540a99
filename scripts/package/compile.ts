// One JavaScript file for each source file, in the same place under dist/. So relative lookups stay true,
// a command still loads only what it needs, and the libraries share one PkiError.
import { cpSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, isAbsolute, join, relative } from 'node:path';
import { build, type Plugin } from 'rolldown';
import manifest from '../../package.json' with { type: 'json' };
import { compiledName, root } from './entries.ts';

const LOOKUP = /new URL\(\s*'([^']+)',\s*import\.meta\.url,?\s*\)/g;

const INSTALLED = Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies });

/** Other people's packages stay what npm installs, so that their owners' advisories apply. */
function isExternal(specifier: string, importer: string | undefined): boolean {
  if (!importer || isAbsolute(specifier) || /^(\.|#|\0|@rootline\/)/.test(specifier)) return false;
  if (isBuiltin(specifier) || INSTALLED.some((name) => `${specifier}/`.startsWith(`${name}/`))) return true;
  throw new Error(`${importer} imports ${specifier}, which is not among the dependencies in package.json`);
}

/** Takes along what `new URL('…', import.meta.url)` names: a script is compiled, anything else copied. */
const lookups = (dist: string): Plugin => ({
  name: 'lookups',
  transform(code, id) {
    if (/import\.meta\.(?!url\b)/.test(code))
      this.error(`${id} must find its files by new URL('…', import.meta.url), or the package lacks them`);
    return code.replace(LOOKUP, (lookup, name: string) => {
      const target = join(dirname(id), name);
      if (name.endsWith('.ts')) {
        this.emitFile({ type: 'chunk', id: target, fileName: compiledName(relative(root, target)) });
        return lookup.replace(name, compiledName(name));
      }
      cpSync(target, join(dist, relative(root, target)), { recursive: true });
      return lookup;
    });
  },
});

/** Resolves with the names that each compiled file exports. */
export async function compile(sources: string[], dist: string): Promise<Map<string, string[]>> {
  const { output } = await build({
    cwd: root,
    input: sources,
    platform: 'node',
    external: isExternal,
    plugins: [lookups(dist)],
    checks: { pluginTimings: false, ineffectiveDynamicImport: false },
    onLog(level, log) {
      if (level === 'warn') throw new Error(log.message);
    },
    output: { dir: dist, preserveModules: true, preserveModulesRoot: root, minifyInternalExports: false },
  });
  return new Map(output.filter((file) => file.type === 'chunk').map((file) => [file.fileName, file.exports]));
}
