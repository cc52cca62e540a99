import { ALGORITHMS, type KeyAlgorithm } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import type { Config } from '@rootline/platform';
import { STORE } from './custodian.ts';

export type Rule = Config['keyCustody'][number];

/** The patterns that some key's name can match. They are narrow, so that most misspellings are refused. */
const PATTERNS = [
  /^(\*|ca\/\*|ca\/imported)$/,
  /^ca\/([a-z\d]{1,24}|ml-dsa)-\*$/,
  /^ca\/(\*|[a-z\d-]{1,24})-(root|issuing)(-?\*|-[1-9]\d*)$/,
  /^transparency-log\/((certificates|events)(-[1-9]\d*)?-)?\*$/,
  /^(team|oracle)\/[a-z\d*-]+(\.[a-z\d*-]+){0,2}$/,
];
const EXAMPLES =
  'ca/*-issuing-*, ca/hybrid-root-*, ca/classic-issuing-2, transparency-log/*, team/ACCOUNT.KEY or oracle/ACCOUNT.KEY';

/** The hierarchies that lack a half. */
const LACKS = { ecdsa: /^ca\/ml-dsa-(root|issuing|\*)/, 'ml-dsa': /^ca\/classic-(root|issuing|\*)/ };

/** These have both, and no HSM or oracle can hold both. */
const HAS_BOTH = /^(\*|ca\/\*|ca\/(hybrid|composite|internal)-(root|issuing|\*)|transparency-log\/)/;

/** `*` stands for any text, and a pattern may end where the name has a dot. The syntax is PostgreSQL's too. */
export function expressionOf(pattern: string): string {
  return `^${pattern.replaceAll('.', '\\.').replace(/\*+/g, '.*')}(\\..*)?$`;
}

const matches = (pattern: string, name: string): boolean => new RegExp(expressionOf(pattern)).test(name);

/** For a composite key the ML-DSA half and then the ECDSA half; any other key is its own. */
export function halvesOf(algorithm: KeyAlgorithm): KeyAlgorithm[] {
  const entry = ALGORITHMS[algorithm];
  return entry.family === 'composite' ? [entry.mlDsa, entry.ecdsa] : [algorithm];
}

const isFor = ({ half }: Rule, algorithm: KeyAlgorithm): boolean =>
  half === undefined || half === ALGORITHMS[algorithm].family;

/** The first rule that matches decides. */
export function placeOf(rules: readonly Rule[], name: string, half: KeyAlgorithm): string {
  return rules.find((rule) => isFor(rule, half) && matches(rule.keys, name))?.in ?? STORE;
}

/** A rule that never applies would leave in the store what was meant for elsewhere. */
export function assertRules(
  rules: readonly Rule[],
  places: ReadonlyMap<string, readonly KeyAlgorithm[]>,
): void {
  for (const [position, rule] of rules.entries()) {
    const fault = faultOf(rule, rules.slice(0, position), places);
    if (fault)
      throw new PkiError('SETTING_INVALID', `Rule ${position + 1} of ROOTLINE_KEY_CUSTODY ${fault}.`);
  }
}

function faultOf(
  rule: Rule,
  earlier: readonly Rule[],
  places: ReadonlyMap<string, readonly KeyAlgorithm[]>,
): string | undefined {
  const { keys, half } = rule;
  if (!PATTERNS.some((pattern) => pattern.test(keys)))
    return `has ${JSON.stringify(keys)}, which is no pattern of key names; write it like ${EXAMPLES}`;
  if (half && LACKS[half].test(keys))
    return `can match nothing, since the keys ${keys} have no ${half} half; correct it`;

  const algorithms = places.get(rule.in);
  if (!algorithms) return `names ${JSON.stringify(rule.in)}; use one of ${[...places.keys()].join(', ')}`;
  if (!algorithms.some((algorithm) => isFor(rule, algorithm)))
    return `names ${rule.in}, which holds only ${algorithms.join(', ')}; correct its half or its place`;
  if (!half && rule.in !== STORE && HAS_BOTH.test(keys))
    return `would put both halves of ${keys} in ${rule.in}; add \`half: ecdsa\` or \`half: ml-dsa\``;

  // Only a star matches a star, so a pattern that matches this one's text matches all that it does.
  const covering = earlier.findIndex(
    (other) => (!other.half || other.half === half) && matches(other.keys, keys),
  );
  return covering < 0
    ? undefined
    : `can match nothing, since rule ${covering + 1} takes all its keys; put it first`;
}
