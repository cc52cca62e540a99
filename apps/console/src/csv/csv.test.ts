import { parse } from 'csv-parse/sync';
import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { toCsv } from './csv.ts';

const read = (csv: string): string[][] => parse(csv, { bom: true });

it.each(['=1+1', '+1', '-1', '@SUM(A1)', ' =1', '\u200b=1', '＝1'])('marks %j as text', (formula) => {
  expect(read(toCsv([[formula]]))).toEqual([[`'${formula}`]]);
});

it('leaves other values as they are', () => {
  const values = ['a-b.example', 'say "a=b", twice', 'two\r\nlines', 'Müller', '2030-01-01T00:00:00Z'];
  expect(read(toCsv([[...values, null]]))).toEqual([[...values, '']]);
});

it('holds no formula, wherever a spreadsheet parts its cells, and loses no character', async () => {
  const value = fc.string({ unit: fc.constantFrom(...'=+-@,;\t\r\n" a') });
  await fc.assert(
    fc.property(fc.array(value, { minLength: 1 }), (values) => {
      const csv = toCsv([values]);
      expect(csv.split(/[,;\t\r\n]/).filter((cell) => /^[\s"]*[=+\-@]/.test(cell))).toEqual([]);
      expect(read(csv)[0]!.map((cell) => cell.replaceAll("'", ''))).toEqual(values);
    }),
  );
});
