import type { Column } from './columns.ts';
import type { CsvRecord } from './records.ts';
import { toDiceRootId, toEkHash, toFormat } from './values.ts';

const MAX_NAME_LENGTH = 256;
// Windows Autopilot's hardware hash has 4,000.
const MAX_ATTRIBUTE_LENGTH = 8192;
const SPREADSHEET_DAMAGE = /^(?:\d+(?:[.,]\d+E[+-]?|E\+)\d+|#{3,}|#N\/A|#[A-Z/0]+[!?])$/i;
const CONTROL = /[^\P{Cc}\t\n]/u;
const UNFIT_FOR_SERIAL = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}\ufffd]/u;

const NORMALISED = {
  ekHash: [toEkHash, 'a SHA-256 hash in hex or base64'],
  diceRootId: [toDiceRootId, '40 hexadecimal digits'],
  format: [toFormat, 'the name of an attestation format, such as tpm'],
} as const;

export interface DeviceRow {
  line: number;
  serial: string;
  name: string | null;
  ekHash: string | null;
  diceRootId: string | null;
  format: string | null;
  attributes: Record<string, string>;
}

/** The device, or what is wrong with its row. No cell is quoted: in a shifted row, any may be a secret. */
export function readRow({ line, cells }: CsvRecord, columns: readonly Column[]): DeviceRow | string {
  if (cells.length > columns.length)
    return `the row has ${cells.length} cells and the header ${columns.length}; put quotes around a cell that holds a separator`;
  const row: DeviceRow = {
    line,
    serial: '',
    name: null,
    ekHash: null,
    diceRootId: null,
    format: null,
    attributes: {},
  };
  const attributes: [string, string][] = [];
  for (const [index, { title, role }] of columns.entries()) {
    const cell = cells[index];
    if (!cell || role === 'secret') continue;
    const isText = role === 'name' || role === 'attribute';
    const value = withoutTextMark(cell, isText);
    const limit = role === 'attribute' ? MAX_ATTRIBUTE_LENGTH : MAX_NAME_LENGTH;
    if (value.length > limit) return `"${title}" has more than ${limit} characters`;
    if ((isText ? CONTROL : UNFIT_FOR_SERIAL).test(value))
      return `"${title}" holds a control or unreadable character`;
    if (role === 'attribute') attributes.push([title, value]);
    else if (role === 'serial' || role === 'name') row[role] = value;
    else {
      const [normalise, form] = NORMALISED[role];
      row[role] = normalise(value) ?? null;
      if (row[role] === null) return `"${title}" must be ${form}`;
    }
  }
  if (row.serial === '') return 'the serial is empty';
  if (SPREADSHEET_DAMAGE.test(row.serial))
    return `a spreadsheet has turned the serial into ${row.serial}; export it again, with the column as text`;
  if (!/[\p{L}\p{N}]/u.test(row.serial)) return 'the serial has no letter or digit';
  // Unlike an assignment, this makes `__proto__` a member like any other.
  row.attributes = Object.fromEntries(attributes);
  return row;
}

/** A leading apostrophe tells a spreadsheet that a cell is text. In a name, it may also be spelling. */
function withoutTextMark(cell: string, isText: boolean): string {
  if (!cell.startsWith("'")) return cell;
  if (isText) return /^'(?:\d+$|[=+@-])/.test(cell) ? cell.slice(1) : cell;
  return cell.slice(1, cell.endsWith("'") ? -1 : undefined).trim();
}
