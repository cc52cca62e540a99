import { utf8 } from '@rootline/codec';
import { sha256 } from '@rootline/crypto';
import type { GeneralName } from '@rootline/x509';

export type ChallengeType = 'http-01' | 'dns-01' | 'tls-alpn-01' | 'dns-account-01';

/** These carry their evidence in the client's request, and need no connection to the device. */
export const DEVICE_CHALLENGE_TYPES = ['device-attest-01', 'tpm-activate-01'] as const;
export type DeviceChallengeType = (typeof DEVICE_CHALLENGE_TYPES)[number];

/** What a subscriber claims to have published. */
export interface Proof {
  readonly type: ChallengeType;
  /** A normalized `dns` or `ip` name. For a wildcard, the name without "*.". */
  readonly identifier: GeneralName;
  readonly isWildcard: boolean;
  readonly token: string;
  readonly thumbprint: string;
  readonly accountUrl: string;
}

/** One host cannot speak for all names under it, and an address has no zone (RFC 8738 §7). */
export function challengeTypesFor({
  identifier,
  isWildcard,
}: Pick<Proof, 'identifier' | 'isWildcard'>): ChallengeType[] {
  if (identifier.type === 'ip' && !isWildcard) return ['http-01', 'tls-alpn-01'];
  if (identifier.type !== 'dns') return [];
  return isWildcard ? ['dns-01', 'dns-account-01'] : ['http-01', 'dns-01', 'tls-alpn-01', 'dns-account-01'];
}

/** RFC 8555 §8.1. */
export function keyAuthorizationOf({ token, thumbprint }: Pick<Proof, 'token' | 'thumbprint'>): string {
  return `${token}.${thumbprint}`;
}

export function keyAuthorizationDigest(proof: Pick<Proof, 'token' | 'thumbprint'>): Buffer {
  return Buffer.from(sha256(utf8(keyAuthorizationOf(proof))));
}
