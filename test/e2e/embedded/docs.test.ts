import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { pathOf, withTable } from '../../../scripts/docs/render.ts';
import { TABLES } from '../../../scripts/docs/tables.ts';
import { CHECKOUT } from '../../support/child.ts';
import { blocksOf, PAGES } from '../../support/docs.ts';

describe.each(TABLES)('the $name in $page', (table) => {
  const text = readFileSync(pathOf(table), 'utf8');

  it('are as the code gives them', async () => {
    expect(text, 'run "npm run docs:generate"').toBe(await withTable(text, table));
  });

  it('get a lost row back, and nothing else changes', async () => {
    const stale = text.replace(/^\| `(ROOTLINE_PORT|KeyService\/Sign)`.*\n/m, '');
    expect(stale).not.toBe(text);
    expect(await withTable(stale, table)).toBe(await withTable(text, table));
  });

  it('are not left stale when their marker is lost', async () => {
    await expect(withTable(text.replace('<!-- generated', '<!--'), table)).rejects.toThrow('exactly once');
  });
});

const tests = globSync('test/**/*.ts', { cwd: CHECKOUT, exclude: ['**/node_modules', '**/docs*.ts'] }).map(
  (file) => readFileSync(join(CHECKOUT, file), 'utf8'),
);

it.each(PAGES)('%s has each shell block run by a test, or says why not', (page) => {
  const isReader = (source: string) =>
    new RegExp(`['/]${page}'`).test(source) || (page === 'acme-recipes.md' && source.includes('recipes.ts'));
  const readers = tests.filter(isReader);
  const isAccountedFor = (marker: string) => {
    const name = /^run: (.+)/.exec(marker)?.[1];
    // A client's recipes may be asked for by their step alone.
    if (name)
      return readers.some((source) =>
        [name, name.replace(/^lego /, '')].some((one) => source.includes(`'${one}'`)),
      );
    return marker === 'run' ? readers.length > 0 : /^not run: \S+ \S+/.test(marker);
  };
  const blocks = blocksOf(page).filter(({ language }) => /^(sh|bash|shell|console)$/.test(language));
  expect(
    blocks.filter(({ marker }) => !isAccountedFor(marker)),
    'see "Commands in the docs" in development.md',
  ).toEqual([]);
});
