import 'reflect-metadata';
import * as peculiar from '@peculiar/x509';
import { readDer, writeSequence } from '@rootline/codec';
import { generateKey } from '@rootline/hybrid';
import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { leafKey, refusal } from '../test/fixtures.ts';
import { accepts, mutationsOf } from '../test/mutations.ts';
import { writeExtension } from './extensions.ts';
import { acceptRequest, createRequest, encodeName, parseRequest } from './index.ts';
import { writeAttribute, writeRequestInfo } from './request-attributes.ts';
import { EXTENSION_REQUEST } from './request.ts';
import { writeSigned } from './signed.ts';

const [altSigner, otherKey] = [await generateKey('ml-dsa-44'), await generateKey('ml-dsa-44')];
const good = await createRequest({ signer: leafKey, altSigner, commonName: 'a.test' });
const fields = readDer(good).children[0]!.children;
// DER sorts the attributes, which here means by length.
const [algorithm, key, value] = fields[3]!.children.map(({ raw }) => raw) as [
  Uint8Array,
  Uint8Array,
  Uint8Array,
];
const asExtension = (spki: Uint8Array) =>
  writeAttribute(EXTENSION_REQUEST, writeSequence(writeExtension('subjectAltPublicKeyInfo', spki)));

it('carries and proves an alternative key', () => {
  expect(acceptRequest(good).altPublicKey?.spki).toEqual(altSigner.publicKey.spki);
  expect(new peculiar.Pkcs10CertificateRequest(good.slice()).attributes.map(({ type }) => type)).toEqual([
    '2.5.29.73',
    '2.5.29.72',
    '2.5.29.74',
  ]);
});

it.each([
  ['a key alone', [key], 'ALT_SIGNATURE_MISSING'],
  ['a key and an algorithm', [key, algorithm], 'ALT_SIGNATURE_MISSING'],
  ['a key in extensionRequest alone', [asExtension(altSigner.publicKey.spki)], 'ALT_SIGNATURE_MISSING'],
  ['a signature alone', [algorithm, value], 'CSR_MALFORMED'],
  ['a repeated key', [key, key, algorithm, value], 'CSR_MALFORMED'],
  [
    'a second key in extensionRequest',
    [key, algorithm, value, asExtension(otherKey.publicKey.spki)],
    'CSR_MALFORMED',
  ],
  [
    "another's key",
    [writeAttribute('2.5.29.72', otherKey.publicKey.spki), algorithm, value],
    'CSR_SIGNATURE_INVALID',
  ],
  [
    'a classical alternative key',
    [writeAttribute('2.5.29.72', leafKey.publicKey.spki), algorithm, value],
    'CSR_ALT_KEY_INVALID',
  ],
])('refuses %s', async (_, attributes, code) => {
  const head = fields.slice(0, 3).map(({ raw }) => raw);
  const der = await writeSigned(writeRequestInfo(head, attributes), leafKey);
  expect(() => acceptRequest(der)).toThrow(refusal(code));
});

it('refuses a proof that was made for another classical key', async () => {
  const thief = await generateKey('ecdsa-p256');
  const der = await writeSigned(
    writeRequestInfo([fields[0]!.raw, fields[1]!.raw, thief.publicKey.spki], [key, algorithm, value]),
    thief,
  );
  expect(() => acceptRequest(der)).toThrow(refusal('CSR_SIGNATURE_INVALID', /alternative/));
});

it('writes no alternative key beside a post-quantum one', async () => {
  await expect(createRequest({ signer: otherKey, altSigner })).rejects.toThrow(
    refusal('CSR_ALT_KEY_INVALID'),
  );
});

it('asks for a CA certificate under a given subject', async () => {
  const subject = encodeName({ organization: 'Example', commonName: 'CA' });
  expect(parseRequest(await createRequest({ signer: leafKey, subject, ca: true }))).toMatchObject({
    wantsCa: true,
    subject: { der: subject },
  });
  await expect(createRequest({ signer: leafKey, subject: Uint8Array.of(5, 0) })).rejects.toThrow(
    refusal('NAME_MALFORMED'),
  );
});

it('refuses every mutation as invalid input', async () => {
  await fc.assert(
    fc.property(mutationsOf(good), (der) => {
      expect(accepts(() => acceptRequest(der))).toBe(false);
    }),
    { numRuns: 500 },
  );
});
