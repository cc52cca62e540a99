import {
  fromHex,
  readDer,
  writeElement,
  writeOctetString,
  writeOid,
  writeSequence,
  writeUnsigned,
} from '@rootline/codec';
import { expect, it } from 'vitest';
import { bytesNear, expectReturnsOrRefuses, refusal } from '../test/spoil.ts';
import { loggedTbs } from './precertificate.ts';

const extension = (oid: string, value: Uint8Array) => writeSequence(writeOid(oid), writeOctetString(value));
const tbs = (...extensions: Uint8Array[]) =>
  writeSequence(writeUnsigned(7), writeElement(0xa3, writeSequence(...extensions)));
const certificate = (...extensions: Uint8Array[]) => writeSequence(tbs(...extensions));

const poison = fromHex('3013060a2b06010401d6790204030101ff04020500');
const sctList = extension('1.3.6.1.4.1.11129.2.4.2', new Uint8Array(300));
const first = extension('2.5.29.19', new Uint8Array(2));
const second = extension('2.5.29.17', new Uint8Array(20));

it('reduces a precertificate and its certificate to the same bytes, keeping the order', () => {
  expect(loggedTbs(certificate(first, poison, second))).toEqual(tbs(first, second));
  expect(loggedTbs(certificate(first, second, sctList))).toEqual(tbs(first, second));
});

it.each([
  ['no extensions', writeSequence(writeSequence(writeUnsigned(7)))],
  ['neither poison nor SCTs', certificate(first)],
  ['both poison and SCTs', certificate(poison, sctList)],
  ['the poison twice', certificate(poison, poison)],
  ['a poison that is not critical', certificate(extension('1.3.6.1.4.1.11129.2.4.3', fromHex('0500')))],
  ['broken DER', certificate(first, poison).subarray(0, -1)],
])('refuses a certificate with %s', (_, der) => {
  expect(() => loggedTbs(der)).toThrow(refusal('PRECERTIFICATE_MALFORMED'));
});

it('returns shorter DER or refuses, whatever the bytes', async () => {
  await expectReturnsOrRefuses(bytesNear(certificate(first, poison, second)), loggedTbs, (reduced, der) => {
    expect(readDer(reduced).raw.length).toBeLessThan(der.length);
  });
});
