import { join } from 'node:path';
import { format } from 'oxfmt';
import style from '../../.oxfmtrc.json' with { type: 'json' };
import type { GeneratedTable } from './tables.ts';

export const pathOf = ({ page }: GeneratedTable): string => join(import.meta.dirname, '../../docs', page);

const lineOf = (cells: readonly string[]): string =>
  `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |\n`;

/** The page's text with today's table in place of the one after its marker, laid out as the lint wants it. */
export async function withTable(text: string, table: GeneratedTable): Promise<string> {
  const marker = `<!-- generated: ${table.name} -->`;
  const [before, after, ...more] = text.split(marker);
  if (before === undefined || after === undefined || more.length > 0) {
    throw new Error(`${table.page} must have ${marker} exactly once`);
  }
  const [headings = [], ...rows] = table.rows;
  const lines = [headings, headings.map(() => '-'), ...rows].map(lineOf).join('');
  const rest = after.replace(/^\s*(\|.*(\r?\n|$))*/, '');
  const { code, errors } = await format(table.page, `${before}${marker}\n\n${lines}\n${rest}`, style);
  if (errors[0]) throw new Error(`${table.page} cannot be formatted: ${errors[0].message}`);
  return code;
}
