import { once } from 'node:events';

/** Controls, direction overrides and line separators: what could steer a terminal or forge a line. */
const STEERING = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu;

const escapeUnit = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;

/** Text from a certificate, a file or the server, made harmless. The escapes are JSON's. */
export function printable(text: string): string {
  return text.replace(STEERING, (character) => character.replace(/[^]/g, escapeUnit));
}

/** Keeps its line ends, but for the last. */
export function printablePem(pem: string): string {
  return pem.trimEnd().split('\n').map(printable).join('\n');
}

/** One line that parses to the same value, and is harmless in a terminal too. */
export function toJson(value: unknown): string {
  return printable(JSON.stringify(value));
}

/** The text of a JSON file in ASCII alone, so that no shell's or editor's code page can spoil it. */
export function toAsciiJson(value: unknown, indent?: number): string {
  return `${JSON.stringify(value, undefined, indent).replace(/[^\n -~]/g, escapeUnit)}\n`;
}

/** `text` may have several lines, so whatever untrusted went into it must be `printable` already. */
export function printResult(json: boolean | undefined, result: object, text: string): void {
  process.stdout.write(`${json ? toJson(result) : text}\n`);
}

export function printMessage(text: string): void {
  process.stderr.write(`${printable(text)}\n`);
}

/** An empty list prints no header, and says so on stderr. `none` is that sentence. */
export function printList(
  json: boolean | undefined,
  result: { readonly items: readonly unknown[] } & Record<string, unknown>,
  text: string,
  none: string,
): void {
  if (json || result.items.length > 0) printResult(json, result, text);
  else printMessage(none);
}

/** Holds no more than a chunk, and stops asking for more once a reader such as `head` has gone. */
export async function printStream(chunks: AsyncIterable<string>): Promise<void> {
  for await (const chunk of chunks) {
    if (process.stdout.write(chunk)) continue;
    const hasReader = await once(process.stdout, 'drain').then(
      () => true,
      () => false,
    );
    if (!hasReader) return;
  }
}

export type Row = readonly (string | number)[];

/** Aligns columns. It remembers their widths, so that a long table can be printed page by page. */
export class Columns {
  readonly #widths: number[] = [];

  format(rows: readonly Row[]): string {
    const cells = rows.map((row) => row.map((cell) => printable(String(cell))));
    for (const row of cells) {
      for (const [column, cell] of row.entries())
        this.#widths[column] = Math.max(this.#widths[column] ?? 0, cell.length);
    }
    const pad = (cell: string, column: number): string => cell.padEnd(this.#widths[column] ?? 0);
    return cells.map((row) => row.map(pad).join('  ').trimEnd()).join('\n');
  }
}

export function table(rows: readonly Row[]): string {
  return new Columns().format(rows);
}

/** A label and its values, one to a line. A label without values is left out. */
export function fields(values: Record<string, string | readonly string[] | null | undefined>): string {
  return table(
    Object.entries(values).flatMap(([label, value]) =>
      [value ?? []].flat().map((one, position) => [position === 0 ? label : '', one]),
    ),
  );
}

export function count(amount: number, noun: string): string {
  return `${amount} ${noun}${amount === 1 ? '' : 's'}`;
}

/** RFC 3339 in UTC, to the second. */
export function shortTime(time: string | Date): string {
  return new Date(time).toISOString().replace(/\.\d+Z$/, 'Z');
}
