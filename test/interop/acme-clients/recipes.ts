import { blockOf } from '../../support/docs.ts';

export const recipe = (name: string) => blockOf('acme-recipes.md', name);

/** Puts `addition` after the first `anchor`. */
export function amend(text: string, anchor: string, addition: string) {
  if (!text.includes(anchor)) throw new Error(`the recipe no longer has "${anchor}"`);
  return text.replace(anchor, () => `${anchor} ${addition}`);
}
