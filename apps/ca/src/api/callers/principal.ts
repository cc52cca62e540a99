import { toHex, utf8 } from '@rootline/codec';
import type { Role } from '@rootline/contracts/api';
import { sha256 } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import type { GeneralName } from '@rootline/x509';
import { compileNamePolicy, type NameRules } from '../../profiles/name-rules.ts';

/** What an issuer may ask for. */
export interface Scope {
  readonly profiles: readonly string[];
  readonly names: NameRules;
}

/** An authenticated caller of the service API. */
export interface Principal {
  readonly kind: 'key' | 'cert' | 'oidc' | 'console';
  /** Names it in events, and is never a secret. */
  readonly actor: string;
  readonly owner: string;
  /** Null for a client certificate that matches no rule. */
  readonly role: Role | null;
  readonly scope: Scope | null;
  /** The serial of the client certificate that it presented. */
  readonly certificate: string | null;
  /** For a user of the console. */
  readonly session?: { readonly userId: string; readonly userName: string; readonly startedAt: Date };
}

const MAX_OWNER_LENGTH = 200;

/**
 * Begins with the kind of caller, so no kind can pass for another, for `acme:` or for a service. Different
 * parts give different owners: only the last may hold a colon, and escapes and hashes cannot be forged.
 */
export function ownerOf(kind: Principal['kind'], ...parts: [...string[], string]): string {
  const escape = (unit: string): string => `%${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  const owner = [kind, ...parts].join(':').replace(/[^!-~]|[%#]/g, escape);
  return owner.length <= MAX_OWNER_LENGTH ? owner : `${owner.slice(0, 100)}#${toHex(sha256(utf8(owner)))}`;
}

/** Throws `NAME_INVALID` for a bad pattern. */
export function nameCheckOf({ names }: Scope): (names: readonly GeneralName[]) => void {
  return compileNamePolicy({ allow: names }, "the caller's scope");
}

export function assertProfileInScope({ role, scope }: Principal, profile: string): void {
  if (role === 'admin' || scope?.profiles.includes(profile)) return;
  throw new PkiError(
    'PROFILE_FORBIDDEN',
    `the caller's profiles are ${scope?.profiles.join(', ') ?? 'none'}`,
  );
}

export function assertNamesInScope({ role, scope }: Principal, names: readonly GeneralName[]): void {
  if (role !== 'admin') nameCheckOf(scope ?? { profiles: [], names: {} })(names);
}

/** The one owner whose certificates the caller may see, or undefined for all. */
export function visibleOwner({ role, owner }: Principal): string | undefined {
  return role === 'admin' || role === 'auditor' ? undefined : owner;
}

const FRESH_SESSION_MS = 600_000;

/** Before a lasting credential is made: otherwise whoever found a session open could keep its power for good. */
export function assertFresh({ session }: Pick<Principal, 'session'>, now: Date): void {
  if (session && now.getTime() - session.startedAt.getTime() > FRESH_SESSION_MS)
    throw new PkiError(
      'SIGN_IN_TOO_OLD',
      'this needs a sign-in of the last 10 minutes; sign out, and in again',
    );
}
