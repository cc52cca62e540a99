import { toBase64, toBase64Url, utf8 } from '@rootline/codec';
import { expect, it } from 'vitest';
import { refusal, subject, vendor } from '../test/fixtures.ts';
import { readAttestationFile, readRegistrationFile } from './index.ts';

const attObj = await vendor.apple(subject);
const payload = JSON.stringify({ attObj: toBase64Url(attObj) });

it.each([
  ['CBOR', attObj],
  ['base64url', utf8(`${toBase64Url(attObj)}\n`)],
  ['base64 in lines', utf8(toBase64(attObj).replace(/.{76}/g, '$&\r\n'))],
  ['a JSON string', utf8(`"${toBase64Url(attObj)}"`)],
  ['a payload in UTF-16', Buffer.from(`\ufeff${payload}`, 'utf16le')],
  ["a JWS's payload", utf8(toBase64Url(utf8(payload)))],
])('reads an attestation object from %s', (_, file) => {
  expect(readAttestationFile(file)).toEqual(attObj);
});

it.each(['', '{}', '{', 'some text!'])('finds no attestation object in %j', (text) => {
  expect(() => readAttestationFile(utf8(text))).toThrow(refusal('MALFORMED'));
});

it("reads a response that a browser's console has quoted", () => {
  const json = JSON.stringify({ response: { clientDataJSON: 'AQ', attestationObject: 'Ag' } });
  expect(readRegistrationFile(utf8(JSON.stringify(json))).attestationObject).toEqual(Uint8Array.of(2));
});

it.each([
  [' ', /is empty/],
  ['{\n"id": "a",\n}', /at line 3 column 1/],
  ['```json\n{}\n```', /other text around it/],
])('says why %j is no response', (text, message) => {
  expect(() => readRegistrationFile(utf8(text))).toThrow(refusal('MALFORMED', message));
});
