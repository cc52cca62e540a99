import { useLocation } from 'wouter';
import { useSearch } from 'wouter/use-browser-location';

export type Filters<Name extends string> = Partial<Record<Name, string>>;

export function withQuery(path: string, query: Filters<string>): string {
  const given = Object.entries(query).filter((entry): entry is [string, string] => Boolean(entry[1]));
  return given.length > 0 ? `${path}?${new URLSearchParams(given).toString()}` : path;
}

/** Filters live in the URL, so that a search can be kept or passed on. */
export function useFilters<Name extends string>(
  names: readonly Name[],
): [Filters<Name>, (valueOf: (name: Name) => string | undefined) => void] {
  const [path, navigate] = useLocation();
  // The router's own hook decodes a "%" twice.
  const query = new URLSearchParams(useSearch());
  const collect = (valueOf: (name: Name) => string | null | undefined): Filters<Name> =>
    Object.fromEntries(
      names.map((name) => [name, valueOf(name)]).filter(([, value]) => value),
    ) as Filters<Name>;
  return [collect((name) => query.get(name)), (valueOf) => navigate(withQuery(path, collect(valueOf)))];
}
