import type { KindName } from './kinds.ts';

export interface TreeName {
  readonly name: string;
  /** The tree's identity, so it stays when the public URL later changes. */
  readonly origin: string;
}

export function nameAt(publicUrl: string, name: string): TreeName {
  return { name, origin: `${publicUrl.replace('https://', '')}/log/${name}` };
}

const suffixOf = (name: string): number => Number(/-(\d+)$/.exec(name)?.[1] ?? 1);

export function nameAfterFreeze(kind: KindName, last: string, publicUrl: string): TreeName {
  return nameAt(publicUrl, `${kind}-${suffixOf(last) + 1}`);
}

/**
 * The next number may have been used since the backup, and caches, witnesses and auditors would take a second
 * tree of that name for a fork. So the numbers go on from the time, as in `events-20270104100000`.
 */
export function nameAfterRestore(kind: KindName, last: TreeName, now: Date): TreeName {
  const time = Number(now.toISOString().slice(0, 19).replace(/\D/g, ''));
  const name = `${kind}-${Math.max(time, suffixOf(last.name) + 1)}`;
  return { name, origin: last.origin.slice(0, -last.name.length) + name };
}
