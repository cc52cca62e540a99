import { CsvError, parse } from 'csv-parse/sync';
import { countLineEnds, invalidFile } from './text.ts';

/** White space, and the invisible marks that come along with copied text. */
const PADDING = /[\s\u200b-\u200f\u202a-\u202e\u2060\u2066-\u2069]/;

export interface CsvRecord {
  /** Where it starts. */
  readonly line: number;
  /** Without padding, and without empty ones at the end. There is at least one. */
  readonly cells: readonly string[];
}

export interface Table {
  readonly text: string;
  /** The line of the file at which `text` starts. */
  readonly line: number;
  readonly separators: string[];
}

/** Calls `visit` for each record that is not empty, among the first `limit`. */
export function readRecords(table: Table, visit: (record: CsvRecord) => void, limit = -1): void {
  const { line: firstLine, separators } = table;
  const text = withoutPaddingAfterQuotes(table);
  const unclosed = (line: number): Error =>
    invalidFile(line, 'a quote opens in this row and is not closed at the end of its cell');
  let linesRead = 0;
  let lines: string[] | undefined;
  const linesOf = (from: number, to?: number): string[] => (lines ??= text.split('\n')).slice(from, to);
  try {
    parse(text, {
      delimiter: separators,
      record_delimiter: '\n',
      to: limit,
      trim: true,
      skip_empty_lines: true,
      relax_column_count: true,
      // For ="00123", and for a 13" screen.
      relax_quotes: true,
      on_record(fields: string[], info) {
        const start = fields.reduce((line, field) => line - countLineEnds(field), info.lines - 1);
        linesRead = info.lines;
        if (linesRead - start > 1 && hasRunawayQuote(fields, linesOf(start, linesRead).join('\n')))
          throw unclosed(firstLine + start);
        const cells = fields.map(cleanCell);
        while (cells.at(-1) === '') cells.pop();
        if (cells.length > 0) visit({ line: firstLine + start, cells });
        return null;
      },
    });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    // Its message would quote the cell.
    throw unclosed(firstLine + linesRead + linesOf(linesRead).findIndex((line) => line.trim() !== ''));
  }
}

/** csv-parse trims only white space of one byte there. */
function withoutPaddingAfterQuotes({ text, separators }: Table): string {
  return text.replace(/(?<!")" *[\u00a0\u202f][ \u00a0\u202f]*/g, (found, at: number) =>
    ['', '\n', ...separators].includes(text.charAt(at + found.length)) ? '"' : found,
  );
}

/** With `relax_quotes`, an unclosed quote silently swallows the rows up to the next quote, and stays in the field. */
function hasRunawayQuote(fields: readonly string[], source: string): boolean {
  return fields.some((field) => field.includes('\n') && !source.includes(`"${field.replaceAll('"', '""')}"`));
}

function cleanCell(field: string): string {
  const cell = unpad(field);
  // The formula by which exports keep Excel from dropping leading zeros.
  return cell.startsWith('="') && /^="[^"]*"$/.test(cell) ? unpad(cell.slice(2, -1)) : cell;
}

function unpad(text: string): string {
  let start = 0;
  let end = text.length;
  while (start < end && PADDING.test(text.charAt(start))) start++;
  while (start < end && PADDING.test(text.charAt(end - 1))) end--;
  return text.slice(start, end);
}
