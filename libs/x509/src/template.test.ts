import 'reflect-metadata';
import { createHash } from 'node:crypto';
import * as peculiar from '@peculiar/x509';
import { fromHex, toHex } from '@rootline/codec';
import { generateKey } from '@rootline/hybrid';
import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { createRoot, leafKey, refusal } from '../test/fixtures.ts';
import { KEY_PURPOSES, keyIdentifier, type ExtendedKeyUsage } from './extensions.ts';
import { encodeName } from './name.ts';
import { buildUnsignedCertificate, randomSerial, type CertificateTemplate } from './template.ts';

const root = await createRoot('ecdsa-p256', 'ml-dsa-65');
const { issuer } = root.template;
const mlDsaSpki = (await generateKey('ml-dsa-44')).publicKey.spki;
const EMPTY_NAME = encodeName({});

const time = fc.integer({ min: 0, max: 2 ** 32 }).map((seconds) => new Date(seconds * 1000));
const name = fc.oneof(
  fc.record({ type: fc.constant('dns' as const), value: fc.domain() }),
  fc.record({ type: fc.constant('ip' as const), value: fc.ipV4() }),
  fc.record({ type: fc.constant('email' as const), value: fc.emailAddress() }),
  fc.record({ type: fc.constant('uri' as const), value: fc.webUrl() }),
);
const choices = fc.record({
  commonName: fc.string({ unit: 'grapheme-composite', minLength: 1, maxLength: 20 }),
  times: fc.tuple(time, time).map((pair) => pair.sort((a, b) => +a - +b)),
  names: fc.array(name, { minLength: 1 }),
  usages: fc.subarray(['digitalSignature', 'nonRepudiation', 'keyAgreement', 'cRLSign'] as const, {
    minLength: 1,
  }),
  extendedKeyUsage: fc.subarray(Object.keys(KEY_PURPOSES) as ExtendedKeyUsage[], { minLength: 1 }),
  ca: fc.option(fc.record({ pathLength: fc.option(fc.nat(300), { nil: undefined }) }), {
    nil: undefined,
    freq: 2,
  }),
  caIssuersUrl: fc.webUrl(),
});

it('writes what both @peculiar/x509 and our own parser read back', async () => {
  await fc.assert(
    fc.asyncProperty(choices, async ({ commonName, times: [notBefore, notAfter], usages, ...rest }) => {
      const { names, extendedKeyUsage, ca, caIssuersUrl } = rest;
      const keyUsage = ca ? [...usages, 'keyCertSign' as const] : usages;
      const serial = randomSerial();
      const ours = await root.issue({
        ...rest,
        serial,
        subject: encodeName({ commonName }),
        notBefore,
        notAfter,
        keyUsage,
      });
      expect(ours).toMatchObject({
        serial,
        notBefore,
        notAfter,
        names,
        extendedKeyUsage,
        isCa: !!ca,
        pathLength: ca?.pathLength,
        subject: { commonNames: [commonName] },
      });
      expect(new Set(ours.keyUsage)).toEqual(new Set(keyUsage));

      const theirs = new peculiar.X509Certificate(ours.der);
      expect(theirs).toMatchObject({ serialNumber: toHex(serial), notBefore, notAfter });
      expect(theirs.subjectName.getField('CN')).toEqual([commonName]);
      expect(new Uint8Array(theirs.publicKey.rawData)).toEqual(ours.spki);
      expect(theirs.getExtension(peculiar.SubjectAlternativeNameExtension)!.names.toJSON()).toEqual(
        names.map(({ type, value }) => ({ type: type === 'uri' ? 'url' : type, value })),
      );
      expect(theirs.getExtension(peculiar.BasicConstraintsExtension)).toMatchObject({
        ca: !!ca,
        pathLength: ca?.pathLength,
      });
      expect(theirs.getExtension(peculiar.KeyUsagesExtension)!.usages).toBe(
        keyUsage.reduce((flags, usage) => flags | peculiar.KeyUsageFlags[usage], 0),
      );
      expect(theirs.getExtension(peculiar.ExtendedKeyUsageExtension)!.usages).toEqual(
        extendedKeyUsage.map(
          (usage) =>
            ({
              ...peculiar.ExtendedKeyUsage,
              tpmEndorsement: '2.23.133.8.1',
              tpmAttestation: '2.23.133.8.3',
            })[usage],
        ),
      );
      expect(theirs.getExtension(peculiar.SubjectKeyIdentifierExtension)!.keyId).toBe(
        toHex(ours.subjectKeyId!),
      );
      expect(theirs.getExtension(peculiar.AuthorityKeyIdentifierExtension)!.keyId).toBe(toHex(issuer.keyId));
      expect(theirs.getExtension(peculiar.AuthorityInfoAccessExtension)!.caIssuers[0]!.value).toBe(
        caIssuersUrl,
      );
      expect(await theirs.verify({ publicKey: root.certificate.spki, signatureOnly: true })).toBe(true);
    }),
    { numRuns: 60 },
  );
});

it('marks only constraints and usage critical, and names too when there is no subject', async () => {
  const critical = async (change: Partial<CertificateTemplate>) =>
    (await root.issue(change)).extensions.filter((extension) => extension.critical).map(({ oid }) => oid);
  expect(await critical({ altSpki: mlDsaSpki })).toEqual(['2.5.29.19', '2.5.29.15']);
  expect(await critical({ subject: EMPTY_NAME })).toEqual(['2.5.29.19', '2.5.29.15', '2.5.29.17']);
});

it('ends with the three alternative extensions', () => {
  expect(root.certificate.extensions.slice(-3).map(({ oid }) => oid)).toEqual([
    '2.5.29.72',
    '2.5.29.73',
    '2.5.29.74',
  ]);
  expect(root.certificate.altPublicKey!.spki).toEqual(root.signers.altSigner!.publicKey.spki);
});

it('identifies a key by the truncated SHA-256 of its bits', () => {
  const { spki } = leafKey.publicKey;
  expect(toHex(keyIdentifier(spki))).toBe(
    createHash('sha256').update(spki.subarray(-65)).digest('hex').slice(0, 40),
  );
});

it('draws distinct, positive serials of 16 bytes', () => {
  const serials = new Set(Array.from({ length: 500 }, () => toHex(randomSerial())));
  expect(serials.size).toBe(500);
  for (const serial of serials) expect(serial).toMatch(/^[4-7].{31}$/);
});

it.each<[string, Partial<CertificateTemplate>, RegExp]>([
  ['serial zero', { serial: fromHex('00') }, /serial/],
  ['a negative serial', { serial: fromHex('80') }, /serial/],
  ['a padded serial', { serial: fromHex('0001') }, /serial/],
  ['a serial of 21 bytes', { serial: new Uint8Array(21).fill(1) }, /serial/],
  ['a backward validity', { notAfter: new Date(0) }, /before it starts/],
  ['an invalid date', { notAfter: new Date(NaN) }, /time/],
  ['a nameless issuer', { issuer: { ...issuer, name: EMPTY_NAME } }, /issuer/],
  ['an empty key identifier', { issuer: { ...issuer, keyId: new Uint8Array() } }, /issuer/],
  ['a subject that is not a name', { subject: fromHex('0500') }, /tag/],
  ['no identity', { subject: EMPTY_NAME, names: [] }, /subject or/],
  ['a nameless CA', { subject: EMPTY_NAME, ca: {}, keyUsage: ['keyCertSign'] }, /CA needs a subject/],
  ['no key usage', { keyUsage: [] }, /needs a key usage/],
  ['keyCertSign on a leaf', { keyUsage: ['keyCertSign'] }, /go together/],
  ['a CA without keyCertSign', { ca: {} }, /go together/],
  ['a negative path length', { ca: { pathLength: -1 }, keyUsage: ['keyCertSign'] }, /whole number/],
  ['encipherment by an EC key', { keyUsage: ['keyEncipherment'] }, /cannot have/],
  ['agreement by an ML-DSA key', { spki: mlDsaSpki, keyUsage: ['keyAgreement'] }, /cannot have/],
])('refuses a template with %s', (_, change, reason) => {
  expect(() => buildUnsignedCertificate({ ...root.template, ...change })).toThrow(
    refusal('CERTIFICATE_TEMPLATE_INVALID', reason),
  );
});

it.each<[Partial<CertificateTemplate>, string]>([
  [{ names: [{ type: 'dns', value: 'bücher.example' }] }, 'NAME_MALFORMED'],
  [{ names: [{ type: 'ip', value: 'localhost' }] }, 'NAME_MALFORMED'],
  [{ caIssuersUrl: 'http://a b' }, 'NAME_MALFORMED'],
  [{ spki: EMPTY_NAME }, 'KEY_MALFORMED'],
  [{ altSpki: EMPTY_NAME }, 'KEY_MALFORMED'],
])('refuses to write %j', (change, code) => {
  expect(() => buildUnsignedCertificate({ ...root.template, ...change })).toThrow(refusal(code));
});

it('refuses an empty subject key identifier', () => {
  expect(() => buildUnsignedCertificate({ ...root.template, subjectKeyId: new Uint8Array() })).toThrow(
    refusal('CERTIFICATE_TEMPLATE_INVALID', /identifier/),
  );
});
