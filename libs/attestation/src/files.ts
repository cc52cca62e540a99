// Files as people save them.
import { decodeText, readCborHead } from '@rootline/codec';
import { isRecord, parseJson, readAnyBase64, readJsonFile } from './json.ts';
import { judging, malformed, unlessRefused } from './refusals.ts';
import { readRegistration, type RegistrationResponse } from './webauthn/responses.ts';

/** The JSON may also be inside a JSON string, as a browser's console copies it. */
export function readRegistrationFile(file: Uint8Array): RegistrationResponse {
  const json = readJsonFile(file, 'the registration response');
  return readRegistration(typeof json === 'string' ? parseJson(json, 'the registration response') : json);
}

const isCborMap = (bytes: Uint8Array): boolean => unlessRefused(() => readCborHead(bytes).type) === 'map';

function unwrap(file: Uint8Array): Uint8Array {
  if (isCborMap(file)) return file;
  const text = judging('the attestation object', () => decodeText(file)).trim();
  const json = /^["{]/.test(text) ? parseJson(text, 'the payload') : text;
  const encoded = isRecord(json) ? json.attObj : json;
  if (typeof encoded !== 'string') throw malformed('the payload has no "attObj"');
  const bytes = unlessRefused(() => readAnyBase64(encoded, 'attObj'));
  if (!bytes)
    throw malformed('the attestation object is not CBOR, base64url or JSON; remove any text around it');
  return bytes;
}

/** CBOR, its base64url, or the payload `{"attObj": ...}`, which a JWS holds in base64url once more. */
export function readAttestationFile(file: Uint8Array): Uint8Array {
  const attObj = unwrap(unwrap(file));
  if (!isCborMap(attObj)) throw malformed('this is not an attestation object in CBOR or base64url');
  return attObj;
}
