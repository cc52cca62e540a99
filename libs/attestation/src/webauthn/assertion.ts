// WebAuthn §7.2.
import { concatBytes, readCbor } from '@rootline/codec';
import { sha256 } from '@rootline/crypto';
import { judging, malformed, refusal } from '../refusals.ts';
import { badSignature } from '../signatures.ts';
import { readAuthenticatorData } from './authenticator-data.ts';
import { assertAuthenticatorData, assertClientData, type Expectation, readClientData } from './ceremony.ts';
import { readCredentialKey } from './credential-key.ts';
import type { AssertionResponse } from './responses.ts';

/** As the `Registration` gave them, with the counter of the last assertion. */
export interface StoredCredential {
  readonly publicKey: Uint8Array;
  readonly counter: number;
  readonly backupEligible?: boolean | undefined;
}

/** Shows that the credential's key is at hand. It attests nothing. The caller stores the new counter. */
export function verifyAssertion(
  response: AssertionResponse,
  expected: Expectation,
  stored: StoredCredential,
): { counter: number; userVerified: boolean } {
  return judging('the assertion', () => {
    assertClientData(readClientData(response.clientDataJSON), 'webauthn.get', expected);
    const data = readAuthenticatorData(response.authenticatorData);
    assertAuthenticatorData(data, expected);
    const signed = concatBytes(response.authenticatorData, sha256(response.clientDataJSON));
    if (!readCredentialKey(readCbor(stored.publicKey)).verify(signed, response.signature))
      throw badSignature('the credential');
    const { counter, flags } = data;
    if (flags.backupEligible !== (stored.backupEligible ?? flags.backupEligible))
      throw malformed('whether the credential can be backed up has changed since its registration');
    // An authenticator without a counter always sends zero.
    if (stored.counter > 0 && counter <= stored.counter)
      throw refusal(
        'COUNTER_REGRESSED',
        `the signature counter went from ${stored.counter} to ${counter}, so the credential may have been cloned`,
      );
    return { counter, userVerified: flags.userVerified };
  });
}
