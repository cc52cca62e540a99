import { readdirSync, readFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { expect } from 'vitest';
import { CHECKOUT, Child, type Env, ROOTLINE } from './child.ts';

export const PAGES = [
  'README.md',
  ...readdirSync(join(CHECKOUT, 'docs')).filter((name) => name.endsWith('.md')),
];

/** Each fenced block of a page, with the comment that stands before it. */
export function blocksOf(page: string) {
  const text = readFileSync(join(CHECKOUT, page === 'README.md' ? '' : 'docs', page), 'utf8');
  return [...text.matchAll(/(?:<!-- ([^\n]*) -->\s*)?^ *```(\w*)\n(.*?)\n *```$/gms)].map(
    ([, marker = '', language, body]) => ({
      marker,
      language: language!,
      text: body!,
    }),
  );
}

/**
 * The block that follows `<!-- run: NAME -->`. What stands for the reader's own host, port or path is replaced,
 * and must be there: otherwise the test would go where the page says.
 */
export function blockOf(page: string, name: string, replacements: Record<string, string> = {}) {
  const block = blocksOf(page).find(({ marker }) => marker === `run: ${name}`);
  if (!block) throw new Error(`${page} has no block "${name}"`);
  return Object.entries(replacements).reduce((text, [from, to]) => {
    if (!text.includes(from)) throw new Error(`the block "${name}" of ${page} no longer has "${from}"`);
    return text.replaceAll(from, () => to);
  }, block.text);
}

/** A shell that has `rootline`, and stops at the first failure. */
export function shellIn(cwd: string, base: Env = {}) {
  const PATH = dirname(ROOTLINE) + delimiter + process.env.PATH;
  const start = (script: string, env: Env = {}) =>
    new Child('sh', ['-e', '-c', script], { cwd, env: { PATH, ...base, ...env } });

  async function sh(script: string, env?: Env) {
    const child = start(script, env);
    expect(await child.exited, `${script}\n${child.stderr}`).toBe(0);
    return child.stdout;
  }
  return { start, sh };
}
