/**
 * Where a spreadsheet may begin a cell, and then find a formula. In locales that part cells by ";"
 * our quotes do not hold, so a separator inside a value counts as a beginning too.
 */
const FORMULA = /(?<=^|[,;\t\r\n])(?=[\s"\p{Cc}\p{Cf}]*[=+\-@＝＋－＠])/gu;

const cellOf = (value: string | null): string =>
  `"${(value ?? '').replace(FORMULA, "'").replaceAll('"', '""')}"`;

/** RFC 4180, with the BOM that makes Excel read UTF-8. */
export const toCsv = (rows: readonly (readonly (string | null)[])[]): string =>
  `\ufeff${rows.map((row) => `${row.map(cellOf).join(',')}\r\n`).join('')}`;
