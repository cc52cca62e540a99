import type { Claim, Claims } from '@rootline/attestation';
import { PkiError } from '@rootline/errors';
import type { Config } from '@rootline/platform';
import { quoteName } from '@rootline/x509';

type Rule = Config['deviceRules'][string];

/** A dot leads into a nested claim. */
function textAt(claims: Claims, path: string): string | undefined {
  const claim = path
    .split('.')
    .reduce<Claim | undefined>(
      (inner, name) =>
        typeof inner === 'object' && Object.hasOwn(inner, name) ? (inner as Claims)[name] : undefined,
      claims,
    );
  return claim === undefined || typeof claim === 'object' ? undefined : String(claim);
}

/** Part by part, so that 17.10 is above 17.2. What is no version is below every one. */
function isAtLeast(version: string, least: string): boolean {
  if (!/^\d+(?:\.\d+)*$/.test(version)) return false;
  const parts = version.split('.').map(BigInt);
  const differences = least.split('.').map((part, at) => (parts[at] ?? 0n) - BigInt(part));
  return (differences.find((difference) => difference !== 0n) ?? 0n) >= 0n;
}

function faultOf({ claim, equals, oneOf, atLeast }: Rule, claims: Claims): string | undefined {
  const value = textAt(claims, claim);
  if (value === undefined) return `${claim} is not attested`;
  const holds = atLeast === undefined ? (oneOf ?? [equals]).includes(value) : isAtLeast(value, atLeast);
  const wanted = atLeast === undefined ? (oneOf?.join(' or ') ?? equals ?? '') : `at least ${atLeast}`;
  return holds ? undefined : `${claim} is ${quoteName(value)}, and must be ${wanted}`;
}

export function assertRules(rules: Config['deviceRules'], format: string, claims: Claims): void {
  for (const [name, rule] of Object.entries(rules)) {
    const fault = rule.formats.includes(format) ? faultOf(rule, claims) : undefined;
    if (fault) throw new PkiError('DEVICE_RULE_FAILED', `the device fails the rule ${name}: ${fault}`);
  }
}
