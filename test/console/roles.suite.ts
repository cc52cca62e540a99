import { expect, it } from 'vitest';
import { newRequest } from '../support/api.ts';
import { admin, browse } from './browser.ts';
import { goTo } from './steps.ts';

it('offers an auditor nothing that changes anything, and the server refuses it anyway', async () => {
  const { serial } = await admin().issueCertificate({ csr: (await newRequest(['audited.example'])).csr });
  const { id } = await admin().createDevice({ serial: 'AUDITED' });
  await admin().createTicket({});
  await admin().createExternalKey({ owner: 'audited', profiles: ['hybrid'], names: { dns: ['a.example'] } });
  await admin().createSigningAccount({ name: 'audited' });
  await admin().createSigningKey('audited', { name: 'key' });

  const page = await browse('/', 'auditor');
  const offered = [];
  for (const path of [
    '/certificates',
    `/certificates/${serial}`,
    '/devices',
    `/devices/${id}`,
    '/devices/queue',
    '/devices/tickets',
    '/acme',
    '/acme/keys',
    '/acme/failures',
    '/issuers',
    '/issuers/keys',
    '/signing',
    '/signing/audited',
    '/api-keys',
    '/access',
  ]) {
    await goTo(page, path);
    expect(await page.getByRole('alert').allInnerTexts(), path).toEqual([]);
    offered.push(...(await page.locator('[aria-haspopup=dialog]').allInnerTexts()));
  }
  expect(offered).toEqual(['Add a passkey']);

  const status = await page.evaluate(async (path) => {
    const headers = { 'x-rootline-console': '1', 'content-type': 'application/json' };
    return (await fetch(path, { method: 'POST', headers, body: '{}' })).status;
  }, `/api/v1/certificates/${serial}/revoke`);
  expect([status, (await admin().getCertificate(serial)).status]).toEqual([403, 'valid']);
});
