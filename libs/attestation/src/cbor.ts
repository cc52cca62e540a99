import { type CborItem, cborMap } from '@rootline/codec';

/** Some encoders, such as Java's usual one, leave the length of a map or an array open. It means the same. */
export function withLength(item: CborItem): CborItem {
  const { type, children } = item;
  if (type === 'map') return { ...item, argument: children.length / 2 };
  return type === 'array' ? { ...item, argument: children.length } : item;
}

export function membersOf(item: CborItem, what: string): Map<number | string, CborItem> {
  const members = cborMap(withLength(item), what, { allowText: true });
  return new Map([...members].map(([name, member]) => [name, withLength(member)]));
}
