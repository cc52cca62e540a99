import { isDeepStrictEqual } from 'node:util';
import { readColumns } from './columns.ts';
import { findTable } from './header.ts';
import { type CsvRecord, readRecords } from './records.ts';
import { type DeviceRow, readRow } from './row.ts';
import { decodeFile, invalidFile } from './text.ts';

export type { DeviceRow };

const MAX_ROWS = 200_000;
const IDENTIFIERS = [
  ['serial', 'serial'],
  ['ekHash', 'EK hash'],
  ['diceRootId', 'DICE root'],
] as const;

export interface DeviceFile {
  /** The good rows, in their order. */
  rows: DeviceRow[];
  /** One for each bad row. */
  problems: { line: number; message: string }[];
  /** The headers of columns that seem to hold secrets. */
  ignoredColumns: string[];
}

/** Reads CSV as MDMs and spreadsheets export it. A fault of the whole file throws DEVICE_IMPORT_INVALID. */
export function readDeviceFile(bytes: Uint8Array): DeviceFile {
  const [header, ...records] = readTable(bytes);
  const columns = readColumns(header, records);
  const ignoredColumns = columns.filter(({ role }) => role === 'secret').map(({ title }) => title);
  const file: DeviceFile = { rows: [], problems: [], ignoredColumns };
  const indexes = IDENTIFIERS.map(([field, title]) => ({
    field,
    title,
    rows: new Map<string | null, DeviceRow>(),
  }));

  for (const record of records) {
    const { line, cells } = record;
    // Exports that were joined repeat their header.
    if (cells[0] === header.cells[0] && isDeepStrictEqual(cells, header.cells)) continue;
    const row = readRow(record, columns);
    if (typeof row === 'string') {
      file.problems.push({ line, message: row });
      continue;
    }
    const shared = indexes.find(({ field, rows }) => rows.has(row[field]));
    const earlier = shared?.rows.get(row[shared.field]);
    if (!shared || !earlier) {
      file.rows.push(row);
      for (const { field, rows } of indexes) if (row[field] !== null) rows.set(row[field], row);
    } else if (!isDeepStrictEqual({ ...earlier, line }, row)) {
      const message = `lines ${earlier.line} and ${line} differ, but have the same ${shared.title}`;
      file.problems.push({ line, message });
    }
  }
  return file;
}

function readTable(bytes: Uint8Array): [header: CsvRecord, ...rows: CsvRecord[]] {
  const records: CsvRecord[] = [];
  readRecords(findTable(decodeFile(bytes)), (record) => {
    if (records.length > MAX_ROWS)
      throw invalidFile(record.line, 'the file has more than 200,000 rows; split it');
    records.push(record);
  });
  // The table starts with its header.
  return records as [CsvRecord];
}
