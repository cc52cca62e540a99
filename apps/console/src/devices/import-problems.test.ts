import { expect, it } from 'vitest';
import { badRowsIn } from './import-problems.ts';

it('parts the rows, also where a problem holds a semicolon, and counts the unnamed', () => {
  expect(
    badRowsIn('nothing was imported; line 3: mangled; save it as text; line 40: empty; and 7 more'),
  ).toEqual({
    rows: [
      { line: '3', problem: 'mangled; save it as text' },
      { line: '40', problem: 'empty' },
    ],
    more: 7,
  });
});

it('finds no row in a refusal of the whole file', () => {
  expect(badRowsIn('the file is a workbook; save it as CSV').rows).toEqual([]);
});
