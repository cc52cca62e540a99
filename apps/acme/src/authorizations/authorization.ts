import { type DeviceName, type GeneralName, isDeviceName } from '@rootline/x509';
import { challengeTypesFor, DEVICE_CHALLENGE_TYPES, type Proof } from '../challenges/proof.ts';
import type { Problem } from '../problems.ts';

/** As in an order and a certificate, so a wildcard has its "*.". */
export type Identifier = GeneralName | DeviceName;

export const isHostName = (identifier: Identifier): identifier is GeneralName => !isDeviceName(identifier);

export interface Challenge {
  readonly type: string;
  readonly status: 'pending' | 'processing' | 'valid' | 'invalid';
  readonly validatedAt?: Date | null;
  readonly error?: Problem | null;
}

export interface AuthorizationState {
  /** As stored; `authorizationStatus` gives the one that counts. */
  readonly status: 'pending' | 'valid' | 'invalid' | 'deactivated' | 'revoked';
  readonly expiresAt: Date;
}

export interface Authorization extends AuthorizationState {
  readonly id: string;
  readonly accountId: string;
  readonly identifier: Identifier;
  readonly token: string;
  /** For tpm-activate-01, after its first step. Both are in base64url. */
  readonly credential: { readonly idObject: string; readonly encryptedSecret: string } | null;
  /** The one challenge that the client has answered. */
  readonly chosen: Challenge | null;
}

/** RFC 8555 §7.1.6. */
export function authorizationStatus(
  { status, expiresAt }: AuthorizationState,
  now: Date,
): AuthorizationState['status'] | 'expired' {
  return (status === 'pending' || status === 'valid') && expiresAt <= now ? 'expired' : status;
}

/** RFC 8555 §7.1.4: what is validated for `*.example.com` is `example.com`. */
export function subjectOf({ type, value }: GeneralName): Pick<Proof, 'identifier' | 'isWildcard'> {
  const isWildcard = value.startsWith('*.');
  return { identifier: { type, value: isWildcard ? value.slice(2) : value }, isWildcard };
}

export type ChallengeTypes = (identifier: Identifier) => readonly string[];

export const usualChallengeTypes: ChallengeTypes = (identifier) =>
  isHostName(identifier) ? challengeTypesFor(subjectOf(identifier)) : DEVICE_CHALLENGE_TYPES;

export function offeredChallenges(
  { identifier, chosen }: Authorization,
  typesFor: ChallengeTypes,
): Challenge[] {
  return typesFor(identifier).map((type) => (chosen?.type === type ? chosen : { type, status: 'pending' }));
}

/** RFC 8555 §7.1.4: once one has passed or failed, it alone is shown. */
export function listedChallenges(authorization: Authorization, typesFor: ChallengeTypes): Challenge[] {
  const { chosen } = authorization;
  return chosen && chosen.status !== 'processing' ? [chosen] : offeredChallenges(authorization, typesFor);
}
