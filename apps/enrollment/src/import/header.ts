import { hasKind } from '@rootline/errors';
import { findColumn } from './columns.ts';
import { type CsvRecord, readRecords, type Table } from './records.ts';
import { invalidFile } from './text.ts';

const SEPARATORS = [',', ';', '\t', '|'];
const MAX_LINES = 100;
const SAMPLE_LENGTH = 128 * 1024;
const COMMON_HEADER = /name|model|user|owner|asset|version|status|hash|\b(?:id|os)\b/i;
const DATE = /^\d{1,4}([./-])\d\d?\1\d{1,4}$/;

/** A line that names a serial column. A title may do that too. */
interface Candidate extends Table {
  readonly cells: readonly string[];
  readonly serialAt: number;
  /** The record below it. */
  readonly next: CsvRecord | undefined;
}

/** The file from its header on. */
export function findTable(text: string): Table {
  const declared = /^\s*"?sep=([^\w"\n])/i.exec(text)?.[1];
  let best: Candidate | undefined;
  let offset = 0;
  for (const [index, content] of text.split('\n', MAX_LINES).entries()) {
    const rest = text.slice(offset);
    offset += content.length + 1;
    if (!/\p{L}/u.test(content)) continue;
    const candidate = candidateAt(rest, index + 1, declared === undefined ? SEPARATORS : [declared]);
    if (candidate && (!best || isTitleOf(best, candidate))) best = candidate;
    if (best?.next && isDataOf(best, best.next)) break;
  }
  if (best) return best;
  if (text.includes('\0')) throw invalidFile(1, 'the file is binary; save it as CSV in UTF-8');
  throw invalidFile(
    1,
    `no header with a serial column is in the first ${MAX_LINES} lines; name that column "serial", and close any quote in the header`,
  );
}

function candidateAt(text: string, line: number, separators: string[]): Candidate | undefined {
  const readings = separators.flatMap((separator) => read({ text, line, separators: [separator] }) ?? []);
  const [widest] = readings.sort((a, b) => b.cells.length - a.cells.length);
  // One column does not show the separator. Any then counts, so that "A1;laptop" is not taken for a serial.
  return widest?.cells.length === 1 ? read({ text, line, separators }) : widest;
}

function read(table: Table): Candidate | undefined {
  const records: CsvRecord[] = [];
  try {
    readRecords({ ...table, text: table.text.slice(0, SAMPLE_LENGTH) }, (record) => records.push(record), 3);
  } catch (error) {
    // A title need not be CSV. A fault below the header is met again when the rows are read.
    if (!hasKind(error, 'invalid')) throw error;
  }
  const [first, next] = records;
  if (first?.line !== table.line) return undefined;
  const serialAt = findColumn('serial', first.cells);
  return serialAt < 0 ? undefined : { ...table, cells: first.cells, serialAt, next };
}

function isDataOf(header: Candidate, { cells }: Pick<CsvRecord, 'cells'>): boolean {
  const serial = cells[header.serialAt] ?? '';
  return (
    cells.length <= header.cells.length &&
    /^'?(?=.*\d)(?=.*[a-z]|.{4})[\w./-]+$/i.test(serial) &&
    !DATE.test(serial)
  );
}

/** Otherwise `lower` is the header again, or a row with a cell such as "SN". */
function isTitleOf(upper: Candidate, lower: Candidate): boolean {
  const score = ({ cells }: Candidate): number => cells.filter((cell) => COMMON_HEADER.test(cell)).length;
  const hasSameSeparator = upper.separators.join() === lower.separators.join();
  if (hasSameSeparator && (isDataOf(upper, lower) || upper.cells.join() === lower.cells.join())) return false;
  if (!hasSameSeparator || lower.cells.length > upper.cells.length || score(lower) > score(upper))
    return true;
  return lower.next !== undefined && isDataOf(lower, lower.next);
}
