// The JSON of WebAuthn §5.1, as browsers and the libraries around them write it.
import { isRecord, readAnyBase64 } from '../json.ts';
import { malformed } from '../refusals.ts';
import { MAX_OBJECT_BYTES } from '../statement.ts';

/** Nothing in either response is verified. */
export interface RegistrationResponse {
  readonly clientDataJSON: Uint8Array;
  readonly attestationObject: Uint8Array;
  readonly attachment: 'platform' | 'cross-platform' | undefined;
}

export interface AssertionResponse {
  readonly credentialId: Uint8Array;
  readonly clientDataJSON: Uint8Array;
  readonly authenticatorData: Uint8Array;
  readonly signature: Uint8Array;
}

/** Libraries in other languages write `client_data_json` or `ClientDataJson`. */
const fold = (name: string): string => name.replaceAll('_', '').toLowerCase();

const entriesOf = (value: unknown): [string, unknown][] =>
  isRecord(value) ? Object.entries(value).map(([name, member]) => [fold(name), member]) : [];

/** Those of the credential and of its `response` together, since some save only the latter. */
function membersOf(json: unknown): Map<string, unknown> {
  if (!isRecord(json)) throw malformed('the response is not a JSON object');
  const outer = new Map(entriesOf(json));
  if ((outer.get('type') ?? 'public-key') !== 'public-key')
    throw malformed('the credential is not of the type public-key');
  return new Map([...outer, ...entriesOf(outer.get('response'))]);
}

function bytesOf(members: ReadonlyMap<string, unknown>, name: string): Uint8Array {
  const text = members.get(fold(name));
  if (typeof text !== 'string' || text === '') throw malformed(`the response has no ${name} in base64url`);
  if (text.length > 2 * MAX_OBJECT_BYTES)
    throw malformed(`${name} exceeds the limit of ${2 * MAX_OBJECT_BYTES} characters`);
  return readAnyBase64(text, name);
}

/** `id` and the copies of the key beside the attestation object are ignored, since nothing signs them. */
export function readRegistration(json: unknown): RegistrationResponse {
  const members = membersOf(json);
  const attachment = members.get(fold('authenticatorAttachment'));
  return {
    attestationObject: bytesOf(members, 'attestationObject'),
    clientDataJSON: bytesOf(members, 'clientDataJSON'),
    attachment: attachment === 'platform' || attachment === 'cross-platform' ? attachment : undefined,
  };
}

export function readAssertion(json: unknown): AssertionResponse {
  const members = membersOf(json);
  return {
    credentialId: bytesOf(members, typeof members.get(fold('rawId')) === 'string' ? 'rawId' : 'id'),
    clientDataJSON: bytesOf(members, 'clientDataJSON'),
    authenticatorData: bytesOf(members, 'authenticatorData'),
    signature: bytesOf(members, 'signature'),
  };
}
