// WebAuthn §7.1.
import { cborBytes, concatBytes } from '@rootline/codec';
import { type PublicKey, sha256 } from '@rootline/crypto';
import { importPublicKey } from '@rootline/hybrid';
import type { Attestation, Trust } from '../attestation.ts';
import { toClaims, toUuid } from '../claims.ts';
import { androidWebAuthn } from '../formats/android-key.ts';
import { appleWebAuthn } from '../formats/apple.ts';
import { combine, readParts } from '../formats/compound.ts';
import { fidoU2f } from '../formats/fido-u2f.ts';
import type { Ceremony, WebAuthnFormat } from '../formats/format.ts';
import { packedWebAuthn } from '../formats/packed.ts';
import { tpmWebAuthn } from '../formats/tpm.ts';
import { judging, malformed, refusal } from '../refusals.ts';
import { type AttestationObject, type Evidence, parseObject, Statement } from '../statement.ts';
import { readAuthenticatorData } from './authenticator-data.ts';
import { assertAuthenticatorData, assertClientData, type Expectation, readClientData } from './ceremony.ts';
import type { CredentialKey } from './credential-key.ts';
import type { RegistrationResponse } from './responses.ts';

export interface Registration extends Attestation {
  /** Reading it refuses an Ed448 credential, which no certificate can hold. The next three always work. */
  readonly key: PublicKey;
  /** The COSE_Key, to be stored for `verifyAssertion`. */
  readonly publicKey: Uint8Array;
  readonly spki: Uint8Array;
  readonly keyAlgorithm: CredentialKey['algorithm'];
  readonly credentialId: Uint8Array;
  /** What the response says. It is vouched for only if `claims` has it too. */
  readonly aaguid: string;
  readonly counter: number;
  /** The browser's word, which nothing signs. */
  readonly attachment: RegistrationResponse['attachment'];
  readonly userVerified: boolean;
  readonly backupEligible: boolean;
  readonly backedUp: boolean;
  readonly crossOrigin: boolean;
  readonly topOrigin: string | undefined;
}

const NO_EVIDENCE = { identifiers: [], claims: {}, chain: [] };

const none: WebAuthnFormat = ({ isEmpty }) => {
  if (!isEmpty) throw malformed('the statement of the format "none" must be empty');
  return { type: 'none', ...NO_EVIDENCE };
};

const FORMATS = new Map<string, WebAuthnFormat>([
  ['packed', packedWebAuthn],
  ['tpm', tpmWebAuthn],
  ['android-key', androidWebAuthn],
  ['apple', appleWebAuthn],
  ['fido-u2f', fidoU2f],
  ['none', none],
]);

type Part = Evidence & { readonly fmt: string };

function verifyParts(object: AttestationObject, ceremony: Ceremony, trust: Trust, now: Date): Part[] {
  const isCompound = object.fmt === 'compound';
  return (isCompound ? readParts(object.attStmt) : [object]).map(({ fmt, attStmt }) => {
    const verify = FORMATS.get(fmt);
    if (verify) return { fmt, ...verify(new Statement(attStmt), ceremony, trust, now) };
    if (isCompound) throw refusal('FORMAT_UNSUPPORTED', `a part has the unknown format "${fmt}"`);
    return { fmt, type: 'unknown', ...NO_EVIDENCE };
  });
}

function joined(parts: readonly Part[]): Evidence {
  const evidence = combine(parts);
  const aaguid = parts.find(({ claims }) => 'aaguid' in claims)?.claims.aaguid;
  return { ...evidence, claims: toClaims({ ...evidence.claims, aaguid }) };
}

/** U2F signs neither the AAGUID nor the flags, and has no way to verify a user. */
function restsOnU2f(parts: readonly Part[]): boolean {
  const anchored = parts.filter(({ chain }) => chain.length > 0);
  return anchored.length > 0 && anchored.every(({ fmt }) => fmt === 'fido-u2f');
}

/**
 * The types `self`, `none` and `unknown` pass with an empty chain, and are the caller's to refuse. So is a credential
 * ID that is registered already.
 */
export function verifyRegistration(
  response: RegistrationResponse,
  expected: Expectation,
  trust: Trust,
  now: Date,
): Registration {
  return judging('the registration', () => {
    const clientData = readClientData(response.clientDataJSON);
    assertClientData(clientData, 'webauthn.create', expected);
    const object = parseObject(response.attestationObject);
    const authData = cborBytes(object.authData, 'authData');
    const data = readAuthenticatorData(authData);
    assertAuthenticatorData(data, expected);
    const { rpIdHash, credential, flags, counter } = data;
    if (!credential) throw malformed('the authenticator data holds no credential');
    const clientDataHash = sha256(response.clientDataJSON);
    const ceremony = { rpIdHash, credential, clientDataHash, signed: concatBytes(authData, clientDataHash) };
    const { spki, cose, algorithm } = credential.key;
    const parts = verifyParts(object, ceremony, trust, now);
    const [isCompound, isU2f] = [object.fmt === 'compound', restsOnU2f(parts)];
    if (isU2f && expected.requireUserVerification)
      throw refusal('USER_UNVERIFIED', 'a U2F authenticator cannot verify its user by a PIN or biometrics');
    return {
      ...(isCompound ? joined(parts) : (parts[0] as Part)),
      fmt: object.fmt,
      get key() {
        if (algorithm === 'ed448') throw refusal('KEY_UNFIT', 'an Ed448 credential cannot be certified');
        return importPublicKey(spki);
      },
      publicKey: cose,
      spki,
      keyAlgorithm: algorithm,
      credentialId: credential.id,
      // Under this name a caller could not tell that it is U2F's, which has none.
      aaguid: toUuid(isCompound && isU2f ? new Uint8Array(16) : credential.aaguid),
      counter,
      attachment: response.attachment,
      userVerified: flags.userVerified && !isU2f,
      backupEligible: flags.backupEligible,
      backedUp: flags.backedUp,
      crossOrigin: clientData.crossOrigin,
      topOrigin: clientData.topOrigin,
    };
  });
}
