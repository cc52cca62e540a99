import 'reflect-metadata';
import * as x509 from '@peculiar/x509';
import { readDer, readInteger, toHex } from '@rootline/codec';
import { CERTIFICATE_ISSUED, LogService } from '@rootline/contracts';
import { KEY_ALGORITHMS, type KeyAlgorithm } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { deliverTo, subscribe } from '@rootline/events';
import { generateKey } from '@rootline/hybrid';
import { assertIssuedBy, createRequest, parseCertificate, verifyPath } from '@rootline/x509';
import { beforeEach, describe, expect, it } from 'vitest';
import { down, Installation, up } from '../../test/installation.ts';
import { FORM_NAMES, formOf } from '../issuers/forms.ts';
import { identityOf } from '../issuers/issuer.ts';
import { fingerprintsOf } from '../revocation/blocked-keys.ts';

const site = await Installation.create();
const { database } = site;
const CA_ENTRIES = 8;
await site.start();
beforeEach(async () => {
  await database.query(`DELETE FROM ca.certificates WHERE requester <> 'ca'`);
  await database.query('DELETE FROM ca.outbox');
  site.logged.length = CA_ENTRIES;
});

async function orderFor(algorithm: KeyAlgorithm = 'ecdsa-p256', value = 'app.example.test') {
  const names = [{ type: 'dns', value } as const];
  return {
    idempotencyKey: 'order',
    names,
    csr: await createRequest({ signer: await generateKey(algorithm), names }),
  };
}
const order = await orderFor();
const leaves = () => database.query<any>("SELECT * FROM ca.certificates WHERE requester = 'admin'");
const theirs = (der: Uint8Array) => new x509.X509Certificate(new Uint8Array(der));
const withLastBitFlipped = (der: Uint8Array) =>
  der.map((byte, at) => (at === der.length - 1 ? byte ^ 1 : byte));

const P256 = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
async function csrWith(...extensions: x509.Extension[]) {
  const request = await x509.Pkcs10CertificateRequestGenerator.create({
    name: 'CN=app.example.test, O=Somebody Else',
    keys: await crypto.subtle.generateKey(P256, true, ['sign', 'verify']),
    signingAlgorithm: P256,
    extensions,
  });
  return new Uint8Array(request.rawData);
}

const subjects = [
  ...(await Promise.all(
    KEY_ALGORITHMS.map(async (algorithm) => ({ signer: await generateKey(algorithm), altSigner: undefined })),
  )),
  { signer: await generateKey('ecdsa-p256'), altSigner: await generateKey('ml-dsa-65') },
];

it.each(FORM_NAMES)('certifies every type of key in the form %s, and logs it', async (profile) => {
  const { admin, issuers } = await site.start();
  const roots = [(await issuers.active(profile, 'root')).certificate];
  for (const [at, keys] of subjects.entries()) {
    const csr = await createRequest({ ...keys, names: order.names });
    const { issued } = await admin.issueCertificate({ ...order, idempotencyKey: `${at}`, csr, profile });
    const certificate = parseCertificate(issued!.certificate);
    const intermediates = issued!.chain.map((der) => parseCertificate(der));
    const { path, postQuantum } = verifyPath({ certificate, intermediates, roots, at: new Date() });

    expect([path.length, postQuantum]).toEqual([3, profile !== 'classic']);
    expect(formOf(identityOf(path[1]!))).toBe(profile);
    expect(fingerprintsOf(certificate)).toEqual(
      fingerprintsOf({ publicKey: keys.signer.publicKey, altPublicKey: keys.altSigner?.publicKey }),
    );
    expect(site.logged.at(-1)).toBe(toHex(certificate.der));
  }
});

describe('a certificate', () => {
  it('takes nothing from the request but its key and names', async () => {
    const csr = await csrWith(
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyAgreement),
      new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.codeSigning]),
      new x509.Extension('1.2.3.4', false, Uint8Array.of(5, 0)),
    );
    const { issued } = await (await site.start()).admin.issueCertificate({ ...order, csr });
    const leaf = theirs(issued!.certificate);
    expect(leaf.subject).toBe('CN=app.example.test');
    expect(leaf.serialNumber).toBe(issued!.serial);
    expect(leaf.extensions.map(({ type }) => type).sort()).toEqual([
      '1.3.6.1.5.5.7.1.1',
      ...[14, 15, 17, 19, 31, 35, 37, 73, 74].map((arc) => `2.5.29.${arc}`),
    ]);
    expect(leaf.getExtension(x509.KeyUsagesExtension)!.usages).toBe(x509.KeyUsageFlags.digitalSignature);
    expect([...leaf.getExtension(x509.ExtendedKeyUsageExtension)!.usages]).toEqual([
      x509.ExtendedKeyUsage.serverAuth,
      x509.ExtendedKeyUsage.clientAuth,
    ]);
    expect(await leaf.verify({ publicKey: theirs(issued!.chain[0]!), signatureOnly: true })).toBe(true);
  });

  it.each([
    ['rsa', ['digitalSignature', 'keyEncipherment']],
    ['ml-dsa-65', ['digitalSignature']],
  ] as const)('for a key of type %s has the usages %j', async (algorithm, usages) => {
    const { issued } = await (await site.start()).admin.issueCertificate(await orderFor(algorithm));
    expect(parseCertificate(issued!.certificate).keyUsage).toEqual(usages);
  });

  it('has no subject if no name fits a common name', async () => {
    const { issued } = await (
      await site.start()
    ).admin.issueCertificate(await orderFor('ecdsa-p256', `${'a'.repeat(60)}.test`));
    const leaf = theirs(issued!.certificate);
    expect([leaf.subject, leaf.getExtension(x509.SubjectAlternativeNameExtension)!.critical]).toEqual([
      '',
      true,
    ]);
  });

  it('lasts at most 825 days, both ends counted', async () => {
    const { admin } = await site.start({ settings: { certificateLifetime: '825d' } });
    const { notBefore, notAfter } = theirs((await admin.issueCertificate(order)).issued!.certificate);
    expect(+notAfter - +notBefore + 1000).toBe(825 * 86_400_000);
  });

  it('has valid signatures, the ECDSA one with the low s', async () => {
    const { admin } = await site.start();
    const answers = await Promise.all(
      Array.from({ length: 24 }, (_, n) => admin.issueCertificate({ ...order, idempotencyKey: `${n}` })),
    );
    for (const { issued } of answers) {
      const leaf = parseCertificate(issued!.certificate);
      assertIssuedBy(leaf, parseCertificate(issued!.chain[0]!));
      expect(readInteger(readDer(leaf.signature).children[1]!).length).toBeLessThanOrEqual(32);
    }
  });

  it('for the server has the configured names, whatever the request asks', async () => {
    const { gateway } = await site.start({ settings: { tlsNames: 'pki.test' } });
    const { names } = parseCertificate((await gateway.issueServerCertificate(order)).issued!.certificate);
    expect(names.map(({ value }) => value)).toEqual(['localhost', 'pki.test', '127.0.0.1', '::1']);
    await expect(site.start({ settings: { tlsNames: 'a_b' } })).rejects.toMatchObject({
      code: 'SETTING_INVALID',
    });
  });

  it.each([
    ['CSR_SIGNATURE_INVALID', async () => ({ csr: withLastBitFlipped(order.csr) })],
    ['CSR_WANTS_CA', async () => ({ csr: await csrWith(new x509.BasicConstraintsExtension(true)) })],
    ['CSR_NAMES_MISMATCH', async () => ({ names: [{ type: 'dns', value: 'other.test' }] })],
    ['NAME_INVALID', async () => ({ names: [] })],
    ['PROFILE_UNKNOWN', async () => ({ profile: 'rootline-server' })],
    ['PROFILE_UNKNOWN', async () => ({ profile: 'internal' })],
    ['REQUEST_INVALID', async () => ({ idempotencyKey: '' })],
    ['REQUEST_INVALID', async () => ({ owner: 'a\0' })],
  ])('is refused with %s before anything is recorded', async (code, change) => {
    const { admin } = await site.start();
    await expect(admin.issueCertificate({ ...order, ...(await change()) })).rejects.toMatchObject({ code });
    expect(await leaves()).toEqual([]);
  });

  it.each([
    ['abcd', 'CERTIFICATE_NOT_FOUND'],
    ['\0', 'SERIAL_INVALID'],
  ])('is not found under the serial %j', async (serial, code) => {
    await expect((await site.start()).admin.getCertificate({ serial })).rejects.toMatchObject({
      code,
    });
  });

  it('of the internal hierarchy is not found', async () => {
    const { admin, issuers } = await site.start();
    const serial = toHex((await issuers.active('internal', 'root')).certificate.serial);
    await expect(admin.getCertificate({ serial })).rejects.toMatchObject({ code: 'CERTIFICATE_NOT_FOUND' });
  });
});

describe('a repeated request', () => {
  it('gets the same bytes from racing replicas', async () => {
    const [a, b] = [await site.start(), await site.start()];
    const answers = await Promise.all([a, b, a, b, a, b].map(({ admin }) => admin.issueCertificate(order)));
    answers.push(await a.admin.issueCertificate(order));
    expect([...new Set(answers.map(({ issued }) => toHex(issued!.certificate)))]).toEqual(
      site.logged.slice(CA_ENTRIES),
    );
    expect([site.logged.length, await site.eventCount()]).toEqual([CA_ENTRIES + 1, 1]);
  });

  it('is refused if it differs', async () => {
    const { admin } = await site.start();
    await admin.issueCertificate(order);
    for (const changed of [await orderFor(), { ...order, owner: 'another' }]) {
      await expect(admin.issueCertificate(changed)).rejects.toMatchObject({ code: 'IDEMPOTENCY_KEY_REUSED' });
    }
  });

  it.each([
    ['was down', { onCall: down }],
    ['gave a bad ECDSA signature', { faultyKeys: 'issuing-1' }],
    ['gave a bad ML-DSA signature', { faultyKeys: '.alt' }],
  ])('keeps its serial after signing %s', async (_, fault) => {
    const { admin } = await site.start();
    Object.assign(site.signing, fault);
    await expect(admin.issueCertificate(order)).rejects.toMatchObject({ code: 'UNAVAILABLE' });
    const [{ serial, der }] = await leaves();
    expect(der).toBeNull();
    await expect(admin.getCertificate({ serial })).rejects.toMatchObject({ code: 'CERTIFICATE_NOT_FOUND' });
    Object.assign(site.signing, { onCall: up, faultyKeys: undefined });
    expect((await admin.issueCertificate(order)).issued!.serial).toBe(serial);
  });

  it('gets nothing until the log has the stored certificate, which its event carries', async () => {
    const { admin, context } = await site.start();
    site.onLogCall = down;
    await expect(admin.issueCertificate(order)).rejects.toMatchObject({ code: 'UNAVAILABLE' });
    const [{ serial, der }] = await leaves();
    await expect(admin.issueCertificate(order)).rejects.toMatchObject({ code: 'UNAVAILABLE' });
    await expect(admin.getCertificate({ serial })).rejects.toMatchObject({ code: 'UNAVAILABLE' });

    site.onLogCall = up;
    const consumer = subscribe(CERTIFICATE_ISSUED, async ({ certificate, issuerFingerprint }) => {
      await context.client(LogService).appendCertificate({ certificate, issuerFingerprint });
    });
    await context.outbox.relayTo(deliverTo([consumer], context.logger));
    expect(site.logged.slice(CA_ENTRIES)).toEqual([toHex(der)]);
    expect(toHex((await admin.getCertificate({ serial })).issued!.certificate)).toBe(toHex(der));
    expect(await leaves()).toMatchObject([{ log_index: CA_ENTRIES }]);
  });

  it("is not blamed for the log's refusal", async () => {
    const { admin } = await site.start();
    site.onLogCall = () => {
      throw new PkiError('ISSUER_UNKNOWN', 'refused');
    };
    await expect(admin.issueCertificate(order)).rejects.toMatchObject({ code: 'INTERNAL' });
  });
});
