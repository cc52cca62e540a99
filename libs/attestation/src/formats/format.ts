import { bytesEqual } from '@rootline/codec';
import type { Challenge, Trust } from '../attestation.ts';
import { refusal } from '../refusals.ts';
import type { Evidence, KeyEvidence, Statement } from '../statement.ts';
import type { AttestedCredential } from '../webauthn/authenticator-data.ts';

/** What a WebAuthn statement is about. */
export interface Ceremony {
  readonly rpIdHash: Uint8Array;
  readonly credential: AttestedCredential;
  readonly clientDataHash: Uint8Array;
  /** The authenticator data, and then `clientDataHash`. */
  readonly signed: Uint8Array;
}

export type WebAuthnFormat = (statement: Statement, ceremony: Ceremony, trust: Trust, now: Date) => Evidence;
export type DeviceFormat = (
  statement: Statement,
  challenge: Challenge,
  trust: Trust,
  now: Date,
) => KeyEvidence;

export function assertIsCredentialKey(key: { readonly spki: Uint8Array }, { credential }: Ceremony): void {
  if (!bytesEqual(key.spki, credential.key.spki))
    throw refusal('KEY_MISMATCH', 'the statement attests another key than that of the credential');
}

export function assertBound(found: Uint8Array, ...accepted: Uint8Array[]): void {
  if (!accepted.some((one) => bytesEqual(found, one)))
    throw refusal('CHALLENGE_MISMATCH', 'the statement was made for another challenge');
}
