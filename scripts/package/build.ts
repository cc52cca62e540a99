// Writes dist/, which the package runs from: Node strips no types under node_modules.
import { cpSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { compile } from './compile.ts';
import { writeDeclarations } from './declarations.ts';
import { COMMAND, compiledName, LIBRARIES, root } from './entries.ts';

const dist = join(root, 'dist');
rmSync(dist, { recursive: true, force: true });

const exported = await compile([COMMAND, ...Object.values(LIBRARIES)], dist);
writeDeclarations(Object.values(LIBRARIES), dist);

// Node parses all static imports before it runs any, so an old one would stumble on syntax before the check.
cpSync(join(import.meta.dirname, 'require-node.cjs'), join(dist, 'require-node.cjs'));
for (const [name, source] of Object.entries(LIBRARIES)) {
  const file = compiledName(source);
  const names = exported.get(file)?.join(', ');
  if (!names) throw new Error(`${source} exports nothing`);
  const entries = {
    js: `import './require-node.cjs';\nexport const { ${names} } = await import('./${file}');\n`,
    cjs: `require('./require-node.cjs');\nmodule.exports = require('./${file}');\n`,
    'd.ts': `/// <reference types="node" />\nexport * from './${file}';\n`,
  };
  for (const [extension, text] of Object.entries(entries))
    writeFileSync(join(dist, `${name}.${extension}`), text);
}
