import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { CHECKOUT } from '../../support/child.ts';

const page = readFileSync(join(CHECKOUT, 'docs/acme-recipes.md'), 'utf8');
const blocks = new Map(
  [...page.matchAll(/<!-- run: (.*?) -->\s*```\w+\n(.*?)\n```/gs)].map(([, name, text]) => [name!, text!]),
);

/** The block of docs/acme-recipes.md that follows `<!-- run: NAME -->`. */
export function recipe(name: string) {
  const text = blocks.get(name);
  if (!text) throw new Error(`the docs have no recipe "${name}"`);
  return text;
}

/** Puts `addition` after the first `anchor`. */
export function amend(text: string, anchor: string, addition: string) {
  if (!text.includes(anchor)) throw new Error(`the recipe no longer has "${anchor}"`);
  return text.replace(anchor, () => `${anchor} ${addition}`);
}
