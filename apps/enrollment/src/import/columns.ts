import type { CsvRecord } from './records.ts';
import { invalidFile } from './text.ts';

const MAX_COLUMNS = 256;
const MAX_HEADER_LENGTH = 256;

/** Patterns of `keyOf` a header, the best first. */
const SPELLINGS = {
  serial: [
    /^serial$/,
    /^serialnumber$/,
    /^(?:device|hardware|computer|system|machine|bios|asset)?serial(?:number|num|no|nr|nbr|id)?$/,
    /^(?:seriennummer|seriennr|serienummer|n(?:umero|o)?deserie|numerodiserie|numeroseriale)$/,
    /^(?:(?:device)?sn|servicetag|serials|serialnumbers)$/,
  ],
  name: [/^name$/, /^(?:device|computer)name$/, /^(?:device)?(?:display|friendly|host|machine)name$/],
  ekHash: [/^(?:tpm)?(?:ek|endorsementkey)(?:pub|public|publickey)?(?:hash|sha256|sha256hash)$/, /^ek$/],
  diceRootId: [/^diceroot(?:id)?$/],
  format: [/^attestation(?:statement)?(?:format|fmt)$/, /^fmt$/],
};
const KNOWN_FORMAT = /^(?:tpm|apple|android-key|step|packed|fido-u2f|dice)$/i;
const SECRET_PART =
  /passw(?:or[dt]|d)|pass(?:code|phrase)|kennwort|secret(?!ar)|token|credential|bypass|(?:recovery|private|api|access|product|licen[cs]e|encryption|bitlocker|filevault2?|lock|activation|shared|wifi|pin|puk)(?:key|code)/;
const SECRET_WORD = /\b(?:pins?|puk|pwd?|pass|psk|prk|t?otp)\b/i;

export type Field = keyof typeof SPELLINGS;

export interface Column {
  /** Unique, and fit to print. */
  readonly title: string;
  readonly role: Field | 'attribute' | 'secret';
}

const keyOf = (header: string): string =>
  header
    .normalize('NFKD')
    .toLowerCase()
    .replace(/[^\p{L}\d,;|]/gu, '');

/** The index of the header that best names the field, or -1. */
export function findColumn(field: Field, headers: readonly string[]): number {
  const exact = headers.findIndex((header) => header.toLowerCase() === field && field !== 'format');
  if (exact >= 0) return exact;
  const keys = headers.map(keyOf);
  const found = SPELLINGS[field].map((spelling) => keys.findIndex((key) => spelling.test(key)));
  return found.find((index) => index >= 0) ?? -1;
}

export function readColumns({ line, cells }: CsvRecord, rows: readonly CsvRecord[]): Column[] {
  if (cells.length > MAX_COLUMNS) throw invalidFile(line, `the header has more than ${MAX_COLUMNS} columns`);
  if (cells.some((header) => header.length > MAX_HEADER_LENGTH))
    throw invalidFile(line, `a column's header has more than ${MAX_HEADER_LENGTH} characters`);

  const fields = new Map(
    (Object.keys(SPELLINGS) as Field[]).map((field) => [findColumn(field, cells), field]),
  );
  // A bare "Format" may be a disk's or a case's, so its cells must show what it means.
  const bare = cells.findIndex((header) => keyOf(header) === 'format');
  if (findColumn('format', cells) < 0 && rows.some((row) => KNOWN_FORMAT.test(row.cells[bare] ?? '')))
    fields.set(bare, 'format');

  const titles = new Set<string>();
  return cells.map((header, index) => {
    const text = header.replace(/[\s\p{Cc}\p{Cf}]+/gu, ' ').trim() || `column ${index + 1}`;
    let title = text;
    for (let copy = 2; titles.has(title); copy++) title = `${text} (${copy})`;
    titles.add(title);
    return { title, role: fields.get(index) ?? (looksSecret(header) ? 'secret' : 'attribute') };
  });
}

function looksSecret(header: string): boolean {
  const words = header.replace(/(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|[\d_]/g, ' ');
  return SECRET_PART.test(keyOf(header)) || SECRET_WORD.test(words);
}
