import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ACCESS } from '@rootline/contracts';
import { type Setting, SETTINGS, variableOf } from '@rootline/platform';
import { expect, it } from 'vitest';
import { CHECKOUT } from '../../support/child.ts';
import { blocksOf, PAGES } from '../../support/docs.ts';

const read = (page: string) => readFileSync(join(CHECKOUT, 'docs', page), 'utf8');

/** The cells of the table rows whose first cell matches, without their backticks. */
function rowsOf(page: string, firstCell: RegExp) {
  const rows = read(page)
    .replaceAll('`', '')
    .split('\n')
    .filter((line) => line.startsWith('|'));
  return rows
    .map((row) =>
      row
        .split('|')
        .slice(1, -1)
        .map((cell) => cell.trim()),
    )
    .filter(([first]) => firstCell.test(first!));
}

it('configuration.md gives every setting as the code does', () => {
  expect(rowsOf('configuration.md', /^ROOTLINE_/)).toEqual(
    Object.entries<Setting>(SETTINGS).map(([name, setting]) => [
      variableOf(name),
      setting.default ?? '',
      setting.description.replaceAll('`', ''),
    ]),
  );
});

it('cluster.md gives the access table as the code does', () => {
  expect(rowsOf('cluster.md', /^\w+Service\//)).toEqual(
    ACCESS.flatMap(({ contract, callers }) =>
      contract.methods.map((method) => [
        `${contract.name}/${method.name}`,
        callers[method.localName]!.join(', '),
      ]),
    ),
  );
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
