import { type ErrorCode, PkiError } from '@rootline/errors';
import {
  type GeneralName,
  isWithinSubtree,
  normalizeNames,
  normalizeSubtree,
  overlapsSubtree,
  quoteName,
} from '@rootline/x509';

/**
 * Patterns by type of name. `*` alone is any name of the type. Otherwise: `a.example` or
 * `*.example` (any depth); an address or CIDR range; `me@example` or `*@` and a DNS pattern; a URI,
 * or the start of one followed by `*`.
 */
export type NameRules = Partial<Record<GeneralName['type'], readonly string[]>>;

export interface NamePolicy {
  /** If given, a name must match one of these, and so a type that is left out is refused. */
  readonly allow?: NameRules | undefined;
  readonly deny?: NameRules | undefined;
}

/** Whether all that the name stands for is covered (`allow`), or any of it (`deny`). */
type Matcher = (value: string, side: 'allow' | 'deny') => boolean;

const normalized = (type: string, value: string): string =>
  (normalizeNames([{ type, value }])[0] as GeneralName).value;

function dnsMatcher(pattern: string): Matcher {
  const rule = pattern === '*' ? pattern : normalized('dns', pattern);
  if (rule.startsWith('*')) return (value) => value.endsWith(rule.slice(1));
  // A certificate for *.example is also one for a.example.
  return (value, side) => value === rule || (side === 'deny' && value === rule.replace(/^[^.]+/, '*'));
}

function ipMatcher(pattern: string): Matcher {
  const subtree = normalizeSubtree({
    type: 'ip',
    value: pattern.includes('/') ? pattern : `${pattern}/${pattern.includes(':') ? 128 : 32}`,
  });
  return (value, side) =>
    (side === 'allow' ? isWithinSubtree : overlapsSubtree)({ type: 'ip', value }, subtree);
}

function emailMatcher(pattern: string): Matcher {
  if (pattern.startsWith('*@')) {
    const matchesDomain = dnsMatcher(pattern.slice(2));
    return (value, side) => matchesDomain(value.slice(value.lastIndexOf('@') + 1), side);
  }
  const rule = normalized('email', pattern);
  // Most mail systems ignore the case of the local part, so a denial does too.
  return (value, side) => value === rule || (side === 'deny' && value.toLowerCase() === rule.toLowerCase());
}

const unescaped = (uri: string): string =>
  uri.replace(/%([2-7][\da-f])/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));

/** Some readers decode a path before they resolve it, take "\" for "/", or drop a ";parameter". */
const mayClimb = (uri: string): boolean => /[/\\]\.\.(?:[/\\;?#]|$)/.test(unescaped(uri));

/** Without what some reader ignores: escapes, case, the port, doubled slashes. */
function looseUri(uri: string): string {
  const plain = unescaped(uri).replaceAll('\\', '/');
  return (URL.parse(plain)?.href ?? plain)
    .toLowerCase()
    .replace(/^([^:]+:\/\/[^/?#]*):\d+(?=[/?#]|$)/, '$1')
    .replace(/\/{2,}/g, '/');
}

const resourceOf = (uri: string): string => looseUri(uri).replace(/\/?(?:[?#].*)?$/, '');

function uriMatcher(pattern: string): Matcher {
  const isPrefix = pattern.endsWith('*');
  const given = isPrefix ? pattern.slice(0, -1) : pattern;
  // Without the slash, spiffe://example* would also match spiffe://example.evil.
  if (given.includes('*') || (isPrefix && !/^[^:]+:(?!\/\/[^/]*$)./.test(given))) {
    throw new PkiError(
      'NAME_INVALID',
      `${quoteName(pattern)} may have "*" only at its end, and after the "/" that ends the host`,
    );
  }
  if (!isPrefix) {
    const rule = normalized('uri', given);
    return (value, side) => (side === 'allow' ? value === rule : resourceOf(value) === resourceOf(rule));
  }
  // A start that no URI can have would deny nothing.
  const start = normalized('uri', `${given}x`).slice(0, -1);
  return (value, side) =>
    side === 'allow'
      ? value.startsWith(start) && !mayClimb(value)
      : value.startsWith(start) || looseUri(value).startsWith(looseUri(start)) || mayClimb(value);
}

const MATCHERS = { dns: dnsMatcher, ip: ipMatcher, email: emailMatcher, uri: uriMatcher };

function compile(rules: NameRules, side: 'allow' | 'deny'): (name: GeneralName) => boolean {
  const byType = new Map(
    Object.entries(MATCHERS).map(([type, toMatcher]) => [
      type,
      (rules[type as keyof NameRules] ?? []).map((pattern): Matcher =>
        pattern === '*' ? () => true : toMatcher(pattern),
      ),
    ]),
  );
  return ({ type, value }) => byType.get(type)?.some((matches) => matches(value, side)) ?? false;
}

/** Throws `NAME_INVALID` for a bad pattern. `owner` names the policy in a refusal, as in "the profile web". */
export function compileNamePolicy(
  { allow, deny = {} }: NamePolicy,
  owner: string,
  code: ErrorCode = 'NAME_FORBIDDEN',
): (names: readonly GeneralName[]) => void {
  const isAllowed = allow ? compile(allow, 'allow') : () => true;
  const isDenied = compile(deny, 'deny');
  return (names) => {
    for (const name of names) {
      const verdict = isDenied(name) ? 'denies' : isAllowed(name) ? undefined : 'does not allow';
      if (verdict)
        throw new PkiError(code, `${owner} ${verdict} the ${name.type} name ${quoteName(name.value)}`);
    }
  };
}
