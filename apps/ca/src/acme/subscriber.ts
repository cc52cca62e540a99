import { PkiError } from '@rootline/errors';
import type { GeneralName } from '@rootline/x509';
import type { Scope } from '../api/callers/principal.ts';
import { compileNamePolicy } from '../profiles/name-rules.ts';
import type { Profile } from '../profiles/profiles.ts';
import type { Move } from './moves.ts';

/** An ACME account, as far as the CA's rules go. */
export interface Subscriber {
  readonly owner: string;
  /** Null for an account without an external binding. */
  readonly scope: Scope | null;
  readonly moves: readonly Move[];
}

export const accountOwner = (accountId: string): string => `acme:${accountId}`;
export const boundOwner = (name: string): string => `eab:${name}`;
export const isBoundOwner = (owner: string): boolean => owner.startsWith(boundOwner(''));
export const isAcmeOwner = (owner: string): boolean => /^(acme|eab):/.test(owner);

/** The profile that a new order gets. An empty name asks for the default. */
export function profileNameFor({ scope, moves }: Subscriber, asked: string): string {
  const usual = !scope || scope.profiles.includes('hybrid') ? 'hybrid' : (scope.profiles[0] as string);
  const name = asked || usual;
  return moves.find(({ from }) => from === name)?.to ?? name;
}

export function assertOffered({ name, acme }: Pick<Profile, 'name' | 'acme'>): void {
  if (acme === 'off') throw new PkiError('PROFILE_FORBIDDEN', `the profile ${name} is not offered over ACME`);
}

/** An operator's move grants its target to the external keys that have its source. */
export function assertMayOrder({ scope, moves }: Subscriber, profile: Pick<Profile, 'name' | 'acme'>): void {
  assertOffered(profile);
  const { name, acme } = profile;
  const sources = [name, ...moves.filter(({ to }) => to === name).map(({ from }) => from)];
  if (scope ? sources.some((source) => scope.profiles.includes(source)) : acme === 'open') return;
  throw new PkiError(
    'PROFILE_FORBIDDEN',
    scope
      ? `this account's external key allows the profiles ${scope.profiles.join(', ')}, and not ${name}`
      : `the profile ${name} is only for accounts that were registered with an external account key`,
  );
}

export function scopeCheckOf({ scope }: Subscriber): (names: readonly GeneralName[]) => void {
  return compileNamePolicy({ allow: scope?.names }, "this account's external key", 'NAME_OUT_OF_SCOPE');
}
