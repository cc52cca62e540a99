import 'reflect-metadata';
import * as peculiar from '@peculiar/x509';
import { concatBytes, toBase64Url, toPem, utf8, writeOid } from '@rootline/codec';
import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { edit, leafKey, refusal } from '../test/fixtures.ts';
import { createAuthority } from '../test/hierarchy.ts';
import { accepts, mutationsOf } from '../test/mutations.ts';
import { createRequest, readCertificates, readCrls, readRequest } from './index.ts';

const ca = await createAuthority('CA');
const chain = [(await ca.issue()).der, ca.certificate.der];
const bundle = new Uint8Array(
  new peculiar.X509Certificates(chain.map((der) => new peculiar.X509Certificate(der.slice()))).export('raw'),
);
const csr = await createRequest({ signer: leafKey, commonName: 'a.test' });
const csrPem = toPem('CERTIFICATE REQUEST', csr);
const pkcs8 = leafKey.exportPkcs8();
const keyPem = toPem('PRIVATE KEY', pkcs8);
const encryptedPem = keyPem.replace(
  '\n',
  `\nProc-Type: 4,ENCRYPTED\nDEK-Info: AES-256-CBC,${'0'.repeat(32)}\n\n`,
);

it.each([
  ['DER', csr],
  ['DER after a key', concatBytes(pkcs8, csr)],
  ['base64url', utf8(toBase64Url(csr))],
  [
    'PEM from Windows',
    Buffer.from(`\ufeff${toPem('NEW CERTIFICATE REQUEST', csr).replaceAll('\n', '\r\n')}`, 'utf16le'),
  ],
  ['PEM from JSON', utf8(JSON.stringify(csrPem))],
  [
    'indented PEM among text and keys',
    utf8(`Certificate Request:\n${keyPem}${encryptedPem}${csrPem}`.replace(/^/gm, '  ')),
  ],
  ['PEM that was pasted twice', utf8(csrPem + csrPem)],
])('finds the request in %s', (_, file) => {
  expect(readRequest(file)).toEqual(csr);
});

it.each([
  ['a private key', utf8(keyPem)],
  ['a private key', utf8(encryptedPem)],
  ['a private key', pkcs8],
  ['a private key', utf8(toPem('CERTIFICATE REQUEST', pkcs8))],
  ['a public key', leafKey.publicKey.spki],
  ['a certificate', ca.certificate.der],
  ['a CRL', (await ca.crl()).der],
  ['a PKCS#7 bundle', bundle],
])('names %s given in place of a request, and quotes none of it (%#)', (kind, file) => {
  expect(() => readRequest(file)).toThrow(
    refusal('CSR_FILE_INVALID', RegExp(`^the file holds no certificate request, but ${kind}$`)),
  );
});

it('gives out neither one of two requests nor bytes of another shape', async () => {
  const other = await createRequest({ signer: leafKey, commonName: 'b.test' });
  expect(() => readRequest(concatBytes(csr, other))).toThrow(refusal('CSR_FILE_INVALID', /more than one/));
  expect(() => readRequest(utf8(toPem('CERTIFICATE REQUEST', pkcs8.subarray(0, 90))))).toThrow(
    refusal('CSR_MALFORMED'),
  );
});

it.each([
  ['DER', bundle],
  ['PEM', utf8(toPem('PKCS7', bundle))],
  ['PEM labelled as a certificate', utf8(toPem('CERTIFICATE', bundle))],
])('reads a PKCS#7 bundle in %s', (_, file) => {
  expect(readCertificates(file).map(({ der }) => der)).toEqual(chain);
});

it('names what was given in place of certificates or CRLs', () => {
  expect(() => readCertificates(csr)).toThrow(
    refusal('CERTIFICATE_FILE_INVALID', /but a certificate request$/),
  );
  expect(() => readCertificates(edit(bundle, [0], () => writeOid('1.2.840.113549.1.7.3')))).toThrow(
    refusal('CERTIFICATE_MALFORMED', /not signed data/),
  );
  expect(() => readCrls(ca.certificate.der)).toThrow(refusal('CRL_FILE_INVALID', /but a certificate$/));
});

it('reads a mutated file, or refuses it as invalid input', async () => {
  await fc.assert(
    fc.property(fc.oneof(mutationsOf(bundle), mutationsOf(csr), fc.uint8Array()), (file) => {
      for (const read of [readCertificates, readRequest, readCrls])
        expect(() => accepts(() => read(file))).not.toThrow();
    }),
    { numRuns: 500 },
  );
});

it('limits the certificates of a file, also across bundles', () => {
  const bundles = (count: number) => utf8(toPem('PKCS7', bundle).repeat(count));
  expect(readCertificates(bundles(500))).toHaveLength(1000);
  expect(() => readCertificates(bundles(501))).toThrow(refusal('CERTIFICATE_FILE_INVALID', /limit of 1000/));
});
