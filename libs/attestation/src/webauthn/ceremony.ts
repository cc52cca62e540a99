// The steps that WebAuthn §7.1 and §7.2 share.
import { bytesEqual, utf8 } from '@rootline/codec';
import { sha256 } from '@rootline/crypto';
import { quoteName } from '@rootline/x509';
import { isRecord, parseJson, readAnyBase64 } from '../json.ts';
import { malformed, refusal } from '../refusals.ts';
import type { AuthenticatorData } from './authenticator-data.ts';

export interface Expectation {
  readonly rpId: string;
  readonly origins: readonly string[];
  readonly challenge: Uint8Array;
  readonly requireUserVerification?: boolean | undefined;
  /** The sites that may hold the page in a frame. By default none may. Older browsers do not say which one did. */
  readonly topOrigins?: readonly string[] | 'any' | undefined;
}

export interface ClientData {
  readonly type: string;
  readonly challenge: Uint8Array;
  readonly origin: string;
  readonly crossOrigin: boolean;
  readonly topOrigin: string | undefined;
}

export function readClientData(bytes: Uint8Array): ClientData {
  const json = parseJson(new TextDecoder().decode(bytes), 'clientDataJSON');
  const { type, challenge, origin, crossOrigin = false, topOrigin } = isRecord(json) ? json : {};
  if (typeof type !== 'string' || typeof challenge !== 'string' || typeof origin !== 'string')
    throw malformed('clientDataJSON needs a type, a challenge and an origin');
  if (typeof crossOrigin !== 'boolean' || !(topOrigin === undefined || typeof topOrigin === 'string'))
    throw malformed('crossOrigin or topOrigin of clientDataJSON has the wrong type');
  return {
    ...{ type, origin, topOrigin },
    challenge: readAnyBase64(challenge, 'the challenge of clientDataJSON'),
    crossOrigin: crossOrigin || topOrigin !== undefined,
  };
}

/** Unverified: it is for finding the ceremony that the response claims to answer. */
export function challengeOf(response: { readonly clientDataJSON: Uint8Array }): Uint8Array {
  return readClientData(response.clientDataJSON).challenge;
}

export function assertClientData(
  { type, challenge, origin, crossOrigin, topOrigin }: ClientData,
  expectedType: 'webauthn.create' | 'webauthn.get',
  { topOrigins = [], ...expected }: Expectation,
): void {
  if (type !== expectedType)
    throw malformed(`the response is of the type ${quoteName(type)}, and not ${expectedType}`);
  if (challenge.length === 0 || !bytesEqual(challenge, expected.challenge))
    throw refusal('CHALLENGE_MISMATCH', 'the response answers another challenge');
  if (!expected.origins.includes(origin))
    throw refusal(
      'ORIGIN_MISMATCH',
      `the response comes from the origin ${quoteName(origin)}, which is not expected`,
    );
  if (!crossOrigin || topOrigins === 'any') return;
  if (topOrigin === undefined ? topOrigins.length === 0 : !topOrigins.includes(topOrigin))
    throw refusal(
      'ORIGIN_MISMATCH',
      `the response comes from a frame in ${topOrigin === undefined ? 'another site' : quoteName(topOrigin)}, which is not expected`,
    );
}

export function assertAuthenticatorData({ rpIdHash, flags }: AuthenticatorData, expected: Expectation): void {
  if (!bytesEqual(rpIdHash, sha256(utf8(expected.rpId))))
    throw refusal(
      'ORIGIN_MISMATCH',
      `the credential is not for the relying party ${quoteName(expected.rpId)}`,
    );
  if (!flags.userPresent)
    throw refusal('USER_UNVERIFIED', 'the authenticator did not see that a user was present');
  if (expected.requireUserVerification && !flags.userVerified)
    throw refusal('USER_UNVERIFIED', 'the authenticator did not verify its user by a PIN or biometrics');
}
