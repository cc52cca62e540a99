import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ACCESS } from '@rootline/contracts';
import { type Setting, SETTINGS, variableOf } from '@rootline/platform';
import { expect, it } from 'vitest';
import { CHECKOUT } from '../../support/child.ts';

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
