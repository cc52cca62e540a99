// Writes dist/, which the package runs from: Node strips no types under node_modules.
import { cpSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { compile } from './compile.ts';
import { writeDeclarations } from './declarations.ts';
import { COMMAND, compiledName, LIBRARIES, root } from './entries.ts';

const dist = join(root, 'dist');
rmSync(dist, { recursive: true, force: true });

await compile([COMMAND, ...Object.values(LIBRARIES)], dist);
writeDeclarations(Object.values(LIBRARIES), dist);

cpSync(join(import.meta.dirname, 'require-node.js'), join(dist, 'require-node.js'));
for (const [name, source] of Object.entries(LIBRARIES)) {
  const exports = `export * from './${compiledName(source)}';\n`;
  writeFileSync(join(dist, `${name}.js`), `import './require-node.js';\n${exports}`);
  writeFileSync(join(dist, `${name}.d.ts`), `/// <reference types="node" />\n${exports}`);
}
