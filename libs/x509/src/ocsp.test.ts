import { hash } from 'node:crypto';
import {
  constructedTag,
  fromHex,
  readBitString,
  readDer,
  toHex,
  writeElement,
  writeNull,
  writeOctetString,
  writeOid,
  writeSequence,
  writeUnsigned,
} from '@rootline/codec';
import { readSpki } from '@rootline/crypto';
import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { leafKey, refusal } from '../test/fixtures.ts';
import { createAuthority, day, extension, NOW } from '../test/hierarchy.ts';
import { accepts, mutationsOf } from '../test/mutations.ts';
import { isOcspIssuer, ocspError, parseOcspRequest, signOcspResponse, type OcspTemplate } from './index.ts';

const ca = await createAuthority('CA', 'ml-dsa-44');
const namesake = await createAuthority('CA');
const issuer = ca.certificate;
const keyHash = (algorithm: string) => hash(algorithm, readSpki(issuer.spki).key, 'buffer');

const single = (algorithm = 'sha1', oid = '1.3.14.3.2.26', serial = fromHex('81')) =>
  writeSequence(
    writeSequence(
      writeSequence(writeOid(oid), writeNull()),
      writeOctetString(hash(algorithm, issuer.subject.der, 'buffer')),
      writeOctetString(keyHash(algorithm)),
      writeUnsigned(serial),
    ),
  );
const request = (singles: Uint8Array[], extra?: Uint8Array) =>
  writeSequence(
    writeSequence(writeSequence(...singles), extra && writeElement(constructedTag(2), writeSequence(extra))),
  );
const nonceOf = (length: number) =>
  extension('1.3.6.1.5.5.7.48.1.2', writeOctetString(new Uint8Array(length).fill(7)));

const good = request([single()], nonceOf(32));
const { certIds, nonce } = parseOcspRequest(good);
const certId = certIds[0]!;
const template: OcspTemplate = {
  issuer,
  producedAt: NOW,
  nextUpdate: day(1),
  nonce,
  answers: [{ certId, status: 'good' }],
};

it('reads the serial number and the nonce', () => {
  expect([toHex(certId.serial), nonce]).toEqual(['0081', new Uint8Array(32).fill(7)]);
  expect(parseOcspRequest(request(Array(16).fill(single()))).certIds).toHaveLength(16);
});

it.each([
  ['sha1', '1.3.14.3.2.26', true],
  ['sha256', '2.16.840.1.101.3.4.2.1', true],
  ['sha384', '2.16.840.1.101.3.4.2.2', true],
  ['sha512', '2.16.840.1.101.3.4.2.3', true],
  ['md5', '1.2.840.113549.2.5', false],
])('matches the name and key of an issuer by %s (%s): %s', async (algorithm, oid, matches) => {
  const [id] = parseOcspRequest(request([single(algorithm, oid)])).certIds;
  const renamed = await ca.issue({ spki: issuer.spki });
  expect([issuer, namesake.certificate, renamed].map((each) => isOcspIssuer(id!, each))).toEqual([
    matches,
    false,
    false,
  ]);
});

it.each([
  ['no certificate', request([]), /1 to 16/],
  ['17 certificates', request(Array(17).fill(single())), /1 to 16/],
  ['an empty nonce', request([single()], nonceOf(0)), /nonce/],
  ['a long nonce', request([single()], nonceOf(33)), /nonce/],
  ['a long CertID', request([single(undefined, undefined, new Uint8Array(150).fill(1))]), /192/],
  ['an unknown critical extension', request([single()], extension('1.2.3', writeNull())), /1\.2\.3/],
  ['version 2', writeSequence(writeSequence(fromHex('a003020101'), writeSequence(single()))), /version/],
  ['too many bytes', new Uint8Array(65_537), /limit/],
])('refuses a request with %s', (_, der, message) => {
  expect(() => parseOcspRequest(der)).toThrow(refusal('OCSP_MALFORMED', message));
});

it('signs each status under the hash of its key, and returns the nonce', async () => {
  const statuses = ['good', 'unknown', { revokedAt: NOW, reason: 'superseded' }] as const;
  const response = readDer(
    await signOcspResponse(
      { ...template, answers: statuses.map((status) => ({ certId, status })) },
      ca.signers.signer,
    ),
  );
  const [data, , signature] = readDer(response.children[1]!.children[0]!.children[1]!.content).children;
  const [responder, , answers, extensions] = data!.children;
  expect(issuer.publicKey.verify(data!.raw, readBitString(signature!))).toBe(true);
  expect(toHex(responder!.raw)).toBe(`a2160414${toHex(keyHash('sha1'))}`);
  expect(answers!.children.map(({ children }) => toHex(children[1]!.raw))).toEqual([
    '8000',
    '8200',
    `a116180f${Buffer.from('20270101000000Z').toHex()}a0030a0104`,
  ]);
  expect(toHex(extensions!.raw)).toMatch(/04220420(07){32}$/);
});

it.each([
  ['by another key', {}, leafKey, 'SIGNER_MISMATCH'],
  ['without answers', { answers: [] }, ca.signers.signer, 'OCSP_TEMPLATE_INVALID'],
  ['without a lifetime', { nextUpdate: NOW }, ca.signers.signer, 'OCSP_TEMPLATE_INVALID'],
  [
    "for another issuer's certificate",
    { issuer: namesake.certificate },
    namesake.signers.signer,
    'OCSP_TEMPLATE_INVALID',
  ],
])('signs no response %s', async (_, change, signer, code) => {
  await expect(signOcspResponse({ ...template, ...change }, signer)).rejects.toThrow(refusal(code));
});

it('numbers errors as RFC 6960 does', () => {
  const errors = ['malformedRequest', 'internalError', 'tryLater', 'unauthorized'] as const;
  expect(errors.map(ocspError).map(toHex)).toEqual(['30030a0101', '30030a0102', '30030a0103', '30030a0106']);
});

it('reads a mutated request, or refuses it as invalid input', async () => {
  await fc.assert(
    fc.property(mutationsOf(good), (der) => {
      expect(() =>
        accepts(() => parseOcspRequest(der).certIds.map((id) => isOcspIssuer(id, issuer))),
      ).not.toThrow();
    }),
    { numRuns: 1000 },
  );
});
