import { toPem } from '@rootline/codec';
import { generateKey } from '@rootline/hybrid';
import { createRequest } from '@rootline/x509';
import { expect, it } from 'vitest';
import { dns, down, Installation, up } from '../../../test/installation.ts';
import { issuingOperations } from './issuing.ts';

const site = await Installation.create();

it('fails a batch that a fault of ours cut short, and its repeat issues each certificate once', async () => {
  const { issueCertificates } = issuingOperations(await site.start());
  const signer = await generateKey('ecdsa-p256');
  const items = await Promise.all(
    ['a.test', 'b.test', 'c.test'].map(async (name) => ({
      csr: toPem('CERTIFICATE REQUEST', await createRequest({ signer, names: [dns(name)] })),
    })),
  );
  const principal = { kind: 'key', actor: 'key:1', owner: 'key:team', role: 'admin', scope: null };
  const issue = () =>
    issueCertificates({ principal, input: { items }, idempotencyKey: 'batch', now: new Date() });
  const stored = async () =>
    (
      await site.database.query(`SELECT serial FROM ca.certificates WHERE owner = 'key:team' ORDER BY names`)
    ).map(({ serial }) => serial);

  const before = site.logged.length;
  site.onLogCall = () => (site.logged.length > before ? down() : up());
  await expect(issue()).rejects.toMatchObject({ code: 'UNAVAILABLE' });
  const begun = await stored();
  expect([begun.length, site.logged.length - before]).toEqual([3, 1]);

  site.onLogCall = up;
  expect((await issue()).items.map(({ certificate }) => certificate!.serial)).toEqual(begun);
  expect([await stored(), site.logged.length - before]).toEqual([begun, 3]);
});
