import { randomUUID } from 'node:crypto';
import { required } from '@rootline/contracts';
import { generateKey } from '@rootline/hybrid';
import { parseCertificate } from '@rootline/x509';
import { expect, it, vi } from 'vitest';
import { Installation } from '../../test/installation.ts';
import { readCrl } from '../../test/status.ts';

const site = await Installation.create();
const ca = await site.start();

async function issue(change = {}) {
  const { spki: publicKey } = (await generateKey('ed25519')).publicKey;
  const request = { idempotencyKey: randomUUID(), account: 'web', key: 'main', version: 1, publicKey };
  const { issued } = await ca.signingService.issueSigningCertificate({ ...request, ...change });
  const { serial, certificate } = required(issued, 'certificate');
  return { serial, certificate: parseCertificate(certificate) };
}

it('certifies the longest names', async () => {
  const [account, key] = ['a'.repeat(40), 'k'.repeat(40)];
  expect((await issue({ account, key, version: 100 })).certificate).toMatchObject({
    names: [{ type: 'uri', value: `urn:rootline:signer:${account}:${key}:100` }],
    extendedKeyUsage: ['codeSigning'],
  });
});

it.each(['', 'web:main', 'Web', '-web', 'web\n', 'a/b', 'a'.repeat(41)])(
  'refuses %j as an account or a key',
  async (name) => {
    for (const change of [{ account: name }, { key: name }])
      await expect(issue(change)).rejects.toMatchObject({ code: 'REQUEST_INVALID' });
  },
);

it.each(['urn:rootline:signer:web:main:1', 'URN:Rootline:Signer:web:main:1'])(
  'gives the name %s under no other profile',
  async (value) => {
    await expect(ca.issue({ profile: 'composite', names: [{ type: 'uri', value }] })).rejects.toMatchObject({
      code: 'NAME_FORBIDDEN',
    });
  },
);

it('keeps a revoked one on its CRL long after it has expired, unlike other leaves', async () => {
  const [signer, other] = [await issue(), await ca.issue({ profile: 'composite' })];
  await ca.revoke(other);
  vi.setSystemTime(Math.max(+signer.certificate.notAfter, +other.certificate.notAfter) + 31 * 86_400_000);
  await ca.revoke(signer, 'privilegeWithdrawn');
  const crl = await ca.crls.get(await ca.issuers.active('composite', 'issuing'), 0);
  expect(readCrl(crl).reasons).toEqual({ [signer.serial]: 9 });
});
