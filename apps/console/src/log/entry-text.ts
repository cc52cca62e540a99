import type { EventEntry } from '@rootline/tlog';
import type { Certificate, Name } from '@rootline/x509';

export const namesOf = ({ names }: Certificate): string[] => names.map(({ value }) => value);

export const shortName = ({ commonNames, text }: Name): string => commonNames[0] ?? text;

/** A CA has a subject and no names; a leaf may have the reverse. */
export const titleOf = (certificate: Certificate): string =>
  namesOf(certificate)[0] ?? shortName(certificate.subject);

export const typeOf = ({ type }: EventEntry): string => type.replace(/^rootline\.events\.v1\./, '');

export const textOf = (value: unknown): string => (typeof value === 'string' ? value : JSON.stringify(value));

export const actorOf = ({ data }: EventEntry): string | null => ('actor' in data ? textOf(data.actor) : null);

export const detailsOf = ({ data }: EventEntry): [string, unknown][] =>
  Object.entries(data).filter(([name]) => name !== 'actor');

export function entryHref(tree: string, place: { index?: number; before?: number } = {}): string {
  const members = Object.entries({ tree, ...place }).map(([name, value]) => [name, String(value)]);
  return `/log?${new URLSearchParams(members).toString()}`;
}
