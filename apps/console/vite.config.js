import { isBuiltin } from 'node:module';
import { ROUTES, SIGNING_ALGORITHMS } from '@rootline/contracts/api';
import { defineConfig } from 'vite';

const routeTable = Object.fromEntries(
  Object.entries(ROUTES).map(([name, { method, path, roles }]) => [name, { method, path, roles }]),
);

/** Vite would put in a stub, which fails only once a page uses it. What no page reaches may import them. */
const refuseNodeModules = {
  name: 'refuse-node-modules',
  enforce: 'pre',
  resolveId: (id) => (isBuiltin(id) ? { id, external: true, moduleSideEffects: false } : null),
  generateBundle(_, bundle) {
    for (const { name, imports = [], moduleIds = [] } of Object.values(bundle)) {
      const later = moduleIds.flatMap((id) => this.getModuleInfo(id)?.dynamicallyImportedIds ?? []);
      const lacking = [...imports, ...later].find(isBuiltin);
      if (lacking) this.error(`${name} needs ${lacking}, which browsers lack`);
    }
  },
};

export default defineConfig({
  root: import.meta.dirname,
  // The server knows the public URL's prefix, and writes it into the page.
  base: './',
  // The pages get the table without its schemas, and so without zod.
  define: {
    ROUTE_TABLE: JSON.stringify(routeTable),
    SIGNING_ALGORITHM_NAMES: JSON.stringify(SIGNING_ALGORITHMS),
  },
  plugins: [refuseNodeModules],
  logLevel: 'warn',
  build: {
    // The CSP allows no data: URL.
    assetsInlineLimit: 0,
    // The notices of the packages that are bundled, which is also how the SBOM knows them.
    license: { fileName: 'licenses.json' },
    modulePreload: { polyfill: false },
    reportCompressedSize: false,
  },
});
