import { isUtf8 } from 'node:buffer';
import { decodeText, toHex, utf8 } from '@rootline/codec';
import { PkiError } from '@rootline/errors';

const MAX_FILE_BYTES = 64 * 1024 * 1024;
// A sheet has 1,048,576 rows, and Excel may save the empty ones too.
const MAX_LINES = 1_100_000;
const MAX_LINE_LENGTH = 1_000_000;
const BINARY_KINDS = Object.entries({
  '504b0304': 'an .xlsx workbook or another ZIP archive',
  d0cf11e0: 'an .xls workbook or another Office document',
  '1f8b': 'compressed with gzip',
  '255044462d': 'a PDF',
  fffe0000: 'in UTF-32',
  '0000feff': 'in UTF-32',
});

export const invalidFile = (line: number, cause: string): PkiError =>
  new PkiError('DEVICE_IMPORT_INVALID', `line ${line}: ${cause}`);

export function countLineEnds(text: string): number {
  let count = 0;
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) count++;
  return count;
}

/** Line ends become LF. */
export function decodeFile(bytes: Uint8Array): string {
  if (bytes.length > MAX_FILE_BYTES) throw invalidFile(1, 'the file exceeds the limit of 64 MiB; split it');
  const start = toHex(bytes.subarray(0, 8));
  const kind = BINARY_KINDS.find(([magic]) => start.startsWith(magic))?.[1];
  if (kind) throw invalidFile(1, `the file is ${kind}; save it as CSV in UTF-8`);

  let text = decodeText(bytes, MAX_FILE_BYTES);
  if (text.includes('\ufffd') && (bytes.includes(0) || !isUtf8(bytes))) text = decodeWestern(bytes, text);
  // `copy` on Windows ends the files that it joins with Ctrl-Z.
  if (text.endsWith('\x1a')) text = text.slice(0, -1);
  if (text.trim() === '') throw invalidFile(1, 'the file is empty');
  assertLineLimits(text);
  return text;
}

/** Nothing marks Windows-1252, so the file must not look like anything else. `asUnicode` is its failed reading. */
function decodeWestern(bytes: Uint8Array, asUnicode: string): string {
  const refusal = (text: string, at: number, cause: string): PkiError =>
    invalidFile(countLineEnds(text.slice(0, at)) + 1, `${cause}; save the file as CSV in UTF-8`);
  const nonAscii = asUnicode.replace(/\p{ASCII}+/gu, '');
  const isMostlyValid = 2 * nonAscii.replaceAll('\ufffd', '').length >= nonAscii.length;
  if (isMostlyValid || bytes.includes(0) || toHex(bytes.subarray(0, 3)) === 'efbbbf')
    throw refusal(
      asUnicode,
      asUnicode.indexOf('\ufffd'),
      'the text is binary or damaged, or mixes encodings',
    );
  const text = decodeText(utf8(new TextDecoder('windows-1252').decode(bytes)), Infinity);
  // No Western word has so many accents in a row, but Cyrillic, Greek or Chinese comes out that way.
  const foreignAt = text.search(/[^\p{ASCII}\s\p{P}]{5}/u);
  if (foreignAt >= 0) throw refusal(text, foreignAt, 'the text is in a code page other than Windows-1252');
  return text;
}

/** Empty rows and cells cost time and memory too. */
function assertLineLimits(text: string): void {
  for (let line = 1, start = 0; start < text.length; line++) {
    const next = text.indexOf('\n', start) + 1 || text.length + 1;
    if (line > MAX_LINES) throw invalidFile(line, 'the file has more than 1,100,000 lines; split it');
    if (next - start - 1 > MAX_LINE_LENGTH) throw invalidFile(line, 'it has more than 1,000,000 characters');
    start = next;
  }
}
