import 'reflect-metadata';
import * as x509 from '@peculiar/x509';
import { toPem, utf8 } from '@rootline/codec';
import { readPrivateKeys } from '@rootline/hybrid';
import { describe, expect, it } from 'vitest';
import { outcomeOf } from '../../support/api.ts';
import { selfSigned } from '../../support/https-mock.ts';
import { admin, rootline } from './site.ts';

describe('issuers', () => {
  it('are rotated and rolled over, and go offline and come back', async () => {
    const permitted = [{ type: 'dns', value: 'team.test' }] as const;
    const rotated = await admin.rotateIssuer('composite', { constraints: { permitted: [...permitted] } });
    expect(rotated).toMatchObject({ name: 'composite-issuing-2', constraints: { permitted, excluded: [] } });
    expect(await outcomeOf(admin.renewCertificate(rotated.serial!))).toBe('REQUEST_INVALID');
    const { name, crossCertificate } = await admin.rollRootOver('composite');
    expect(crossCertificate).toContain('BEGIN CERTIFICATE');

    const passphrase = 'correct horse battery';
    const { keys } = await admin.exportRootKeys(name, { passphrase });
    expect((await admin.takeRootOffline(name)).isOffline).toBe(true);
    const plain = (await readPrivateKeys(utf8(keys), passphrase)).map((key) =>
      toPem('PRIVATE KEY', key.exportPkcs8()),
    );
    expect((await admin.bringRootOnline(name, { keys: plain.join('') })).isOffline).toBe(false);
    expect(rootline.child.stderr).not.toContain(passphrase);
  });

  it('are certified by an external CA, or imported', async () => {
    const root = await selfSigned({ isCa: true });
    const { name, csr } = await admin.requestIssuer('corp');
    expect((await admin.listIssuers()).items).toContainEqual(
      expect.objectContaining({ name, state: 'pending' }),
    );
    const request = new x509.Pkcs10CertificateRequest(csr);
    const signed = await x509.X509CertificateGenerator.create({
      subject: request.subjectName,
      issuer: 'CN=Mock',
      notBefore: new Date(Date.now() - 60_000),
      publicKey: request.publicKey,
      signingKey: root.keys.privateKey,
      signingAlgorithm: { name: 'ECDSA', hash: 'SHA-256' },
      extensions: [new x509.BasicConstraintsExtension(true, 0, true)],
    });
    const chain = `${root.certificate}\n${signed.toString('pem')}`;
    expect(await admin.completeIssuer('corp', { chain })).toMatchObject({ name, state: 'active' });

    const old = await selfSigned({ isCa: true, serialNumber: '02' });
    expect(await admin.importIssuer('old', { chain: old.certificate, keys: old.key })).toMatchObject({
      role: 'root',
      serial: '02',
    });
  });
});
