// WebAuthn §6.1.
import { readCbor, readFirstCbor, TlsReader } from '@rootline/codec';
import { membersOf } from '../cbor.ts';
import { malformed } from '../refusals.ts';
import { type CredentialKey, readCredentialKey } from './credential-key.ts';

export const FLAGS = {
  userPresent: 0x01,
  userVerified: 0x04,
  backupEligible: 0x08,
  backedUp: 0x10,
  credential: 0x40,
  extensions: 0x80,
};
const MAX_ID_BYTES = 1023;

export interface AttestedCredential {
  readonly aaguid: Uint8Array;
  readonly id: Uint8Array;
  readonly key: CredentialKey;
}

export interface AuthenticatorData {
  readonly rpIdHash: Uint8Array;
  readonly flags: Readonly<Record<'userPresent' | 'userVerified' | 'backupEligible' | 'backedUp', boolean>>;
  readonly counter: number;
  readonly credential: AttestedCredential | undefined;
}

export function readAuthenticatorData(bytes: Uint8Array): AuthenticatorData {
  const reader = new TlsReader(bytes);
  const rpIdHash = reader.bytes(32);
  const bits = reader.u8();
  const has = (flag: keyof typeof FLAGS): boolean => Boolean(bits & FLAGS[flag]);
  const counter = reader.u32();
  let credential;
  if (has('credential')) {
    const [aaguid, id] = [reader.bytes(16), new Uint8Array(reader.v16())];
    if (id.length === 0 || id.length > MAX_ID_BYTES)
      throw malformed(`a credential ID has 1 to ${MAX_ID_BYTES} bytes`);
    const key = readFirstCbor(bytes.subarray(bytes.length - reader.remaining));
    reader.bytes(key.raw.length);
    credential = { aaguid, id, key: readCredentialKey(key) };
  }
  // We ask for no extension, and ignore those that an authenticator adds by itself.
  if (has('extensions')) membersOf(readCbor(reader.bytes(reader.remaining)), 'the extensions');
  reader.end();
  if (has('backedUp') && !has('backupEligible'))
    throw malformed('the credential is marked as backed up, but not as one that can be');
  const flags = {
    userPresent: has('userPresent'),
    userVerified: has('userVerified'),
    backupEligible: has('backupEligible'),
    backedUp: has('backedUp'),
  };
  return { rpIdHash, flags, counter, credential };
}
