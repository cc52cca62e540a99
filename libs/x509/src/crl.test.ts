import 'reflect-metadata';
import * as peculiar from '@peculiar/x509';
import { fromHex, toHex, toPem, utf8, writeUnsigned } from '@rootline/codec';
import { KEY_ALGORITHMS, writeSignatureAlgorithm } from '@rootline/crypto';
import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { edit, refusal } from '../test/fixtures.ts';
import { createAuthority, CRL_URL, day, NOW } from '../test/hierarchy.ts';
import { accepts, mutationsOf } from '../test/mutations.ts';
import {
  assertCrlIssuedBy,
  encodeCrlEntry,
  MAX_CRL_ENTRIES,
  parseCrl,
  readCrls,
  type CrlEntry,
} from './index.ts';

const ca = await createAuthority('CA', 'ecdsa-p256', 'ml-dsa-44');
const entry: CrlEntry = { serial: fromHex('7f01'), revokedAt: NOW, reason: 'keyCompromise' };
const entries: CrlEntry[] = [entry, { serial: fromHex('0080'), revokedAt: day(-3), reason: 'unspecified' }];
const crl = await ca.crl({ number: 300, entries: entries.map(encodeCrlEntry) });

it('writes what both @peculiar/x509 and our own parser read back', async () => {
  const times = { thisUpdate: day(-1), nextUpdate: day(1) };
  expect(crl).toMatchObject({ ...times, number: 300n, urls: [CRL_URL], entries });
  const theirs = new peculiar.X509Crl(crl.der.slice());
  expect(theirs).toMatchObject(times);
  expect(theirs.entries.map(({ reason }) => reason)).toEqual([1, undefined]);
  expect(theirs.entries[0]!.serialNumber).toBe(toHex(entry.serial));
  expect(theirs.extensions.filter(({ critical }) => critical).map(({ type }) => type)).toEqual(['2.5.29.28']);
  expect(await theirs.verify({ publicKey: new peculiar.X509Certificate(ca.certificate.der.slice()) })).toBe(
    true,
  );
});

it.each(KEY_ALGORITHMS)('signs with %s, for that issuer only', async (algorithm) => {
  const other = await createAuthority('CA', algorithm);
  const empty = await other.crl();
  expect(() => assertCrlIssuedBy(empty, other.certificate)).not.toThrow();
  expect(() => assertCrlIssuedBy(empty, ca.certificate)).toThrow(refusal('CRL_SIGNATURE_INVALID'));
});

it('keeps a full CRL of the largest entries under 1 MiB, and reads it from PEM', async () => {
  const largest = encodeCrlEntry({
    ...entry,
    serial: new Uint8Array(20).fill(1),
    revokedAt: new Date('2050-01-01'),
  });
  const { der } = await ca.crl({ entries: Array(MAX_CRL_ENTRIES).fill(largest) });
  const [full] = readCrls(utf8(toPem('X509 CRL', der)));
  expect(der.length).toBeLessThan(2 ** 20);
  expect(full!.entries).toHaveLength(MAX_CRL_ENTRIES);
  expect(() => assertCrlIssuedBy(full!, ca.certificate)).not.toThrow();
});

it.each([
  [
    'too many entries',
    { entries: Array(MAX_CRL_ENTRIES + 1).fill(encodeCrlEntry(entry)) },
    'CRL_TEMPLATE_INVALID',
  ],
  ['no lifetime', { nextUpdate: day(-1) }, 'CRL_TEMPLATE_INVALID'],
  ['a negative number', { number: -1 }, 'CRL_TEMPLATE_INVALID'],
  ['another algorithm', { issuer: { ...ca.issuer, algorithm: 'rsa' as const } }, 'SIGNER_MISMATCH'],
])('signs no CRL with %s', async (_, change, code) => {
  await expect(ca.crl(change)).rejects.toThrow(refusal(code));
});

it('encodes no serial number that would be written as another', () => {
  expect(() => encodeCrlEntry({ ...entry, serial: fromHex('80') })).toThrow(refusal('CRL_TEMPLATE_INVALID'));
});

it('demands the name, the usage and the alternative signature of the issuer', async () => {
  const stripped = await ca.crl(
    { issuer: { ...ca.issuer, altAlgorithm: undefined } },
    { signer: ca.signers.signer },
  );
  const [mute, other] = [await ca.certify(ca, { keyUsage: ['keyCertSign'] }), await ca.issue()];
  expect(() => assertCrlIssuedBy(stripped, ca.certificate)).toThrow(refusal('ALT_SIGNATURE_MISSING'));
  expect(() => assertCrlIssuedBy(crl, mute)).toThrow(refusal('ISSUER_NOT_CA'));
  expect(() => assertCrlIssuedBy(crl, other)).toThrow(refusal('ISSUER_NAME_MISMATCH'));
});

it.each([
  ['version 3', edit(crl.der, [0, 0], () => writeUnsigned(2)), /version/],
  ['two algorithms', edit(crl.der, [1], () => writeSignatureAlgorithm('rsa')), /differ/],
  ['more than 16 MiB', new Uint8Array(2 ** 24 + 1), /limit/],
])('refuses a CRL of %s', (_, der, message) => {
  expect(() => parseCrl(der)).toThrow(refusal('CRL_MALFORMED', message));
});

it('refuses every mutation as invalid input', async () => {
  await fc.assert(
    fc.property(mutationsOf(crl.der), (der) => {
      expect(accepts(() => assertCrlIssuedBy(parseCrl(der), ca.certificate))).toBe(false);
      accepts(() => readCrls(der));
    }),
    { numRuns: 1000 },
  );
});
