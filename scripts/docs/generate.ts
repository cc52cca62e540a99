// Rewrites the tables of the docs that restate the code.
import { readFile, writeFile } from 'node:fs/promises';
import { pathOf, withTable } from './render.ts';
import { TABLES } from './tables.ts';

for (const table of TABLES) {
  const text = await readFile(pathOf(table), 'utf8');
  const current = await withTable(text, table);
  if (current === text) continue;
  await writeFile(pathOf(table), current);
  console.error(`Rewrote the ${table.name} in docs/${table.page}`);
}
