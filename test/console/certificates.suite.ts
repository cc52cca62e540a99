import { X509Certificate } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { toPem } from '@rootline/codec';
import { parse } from 'csv-parse/sync';
import type { Page } from 'playwright-core';
import { expect, it } from 'vitest';
import { splitChain } from '../support/acme-client.ts';
import { clientOf, newRequest } from '../support/api.ts';
import { makeCsr } from '../support/csr.ts';
import { admin, browse, rootline } from './browser.ts';
import { downloadBy, expectUsable } from './checks.ts';
import {
  button,
  card,
  choose,
  complete,
  dropOn,
  focused,
  heading,
  link,
  openDialog,
  row,
  submit,
} from './steps.ts';

async function tabTo(page: Page, text: string) {
  const hasArrived = () =>
    page.evaluate((wanted) => {
      const element = document.activeElement as HTMLInputElement;
      return (element.labels?.[0] ?? element).innerText === wanted;
    }, text);
  for (let presses = 0; !(await hasArrived()); presses++) {
    if (presses === 30) throw new Error(`the Tab key does not reach ${text}`);
    await page.keyboard.press('Tab');
  }
}

it('issues from a pasted request, and shows and saves what was issued', async () => {
  const { csr, key } = await newRequest(['checkout.shop.example', 'cart.shop.example']);
  const page = await browse('/certificates');
  const sent: string[] = [];
  await page.route('**/api/v1/certificates', (route) => {
    sent.push(route.request().postDataJSON().csr);
    return route.continue();
  });

  const dialog = await openDialog(page, 'Issue a certificate', {
    'Certificate request': key,
    Lifetime: '2d',
  });
  await submit(dialog);
  expect(await dialog.getByRole('alert').innerText()).toContain('private key');
  await expectUsable(page, 'issue');
  await dialog.getByLabel('Certificate request').fill(`Here you are:\n${key}${csr}`);
  await complete(dialog);
  await heading(page, 'checkout.shop.example').waitFor();
  expect(sent).toEqual([csr]);

  const issued = await admin().getCertificate(page.url().split('/').at(-1)!);
  const leaf = new X509Certificate(issued.certificate);
  await expectUsable(page, 'certificate');
  expect(await card(page, 'Signatures').getByRole('heading', { level: 3 }).allInnerTexts()).toEqual([
    'ECDSA with SHA-256',
    'ML-DSA-65',
  ]);
  const chain = await card(page, 'Chain').getByRole('listitem').allInnerTexts();
  const certificates = [rootline.read('root.pem'), ...issued.chain, issued.certificate];
  expect(chain).toEqual(
    certificates.map((pem) =>
      expect.stringContaining(new X509Certificate(pem).fingerprint256.replaceAll(':', '').toLowerCase()),
    ),
  );
  expect(await card(page, 'Transparency log').getByRole('link').getAttribute('href')).toBe(
    `/console/log?tree=certificates&index=${issued.proof.index}`,
  );

  const saved = (label: string) => downloadBy(button(page, label));
  expect(await saved('Certificate (DER)')).toEqual(leaf.raw);
  const [first, second] = splitChain(String(await saved('With its chain (PEM)')));
  expect([first!.raw, first!.verify(second!.publicKey)]).toEqual([leaf.raw, true]);
  expect(String(await saved('Log proof'))).toBe(issued.tlogProof);
});

it('reads a request file however it was saved, and issues once although an answer is lost', async () => {
  const der = await makeCsr(['dropped.shop.example']);
  const pem = toPem('CERTIFICATE REQUEST', der);
  const page = await browse('/certificates');
  const dialog = await openDialog(page, 'Issue a certificate');
  const [file, text] = [dialog.getByLabel('Or a request file'), dialog.getByLabel('Certificate request')];
  const path = join(rootline.home, 'request');
  const windows = Buffer.from(`\ufeff${pem.replaceAll('\n', '\r\n')}`, 'utf16le');
  for (const [bad, cause, good] of [
    ['', 'is empty', der],
    [rootline.read('root.pem'), 'certificate', windows],
    [Buffer.alloc(1024 * 1024 + 1), 'is over', Buffer.from(windows).swap16()],
  ] as const) {
    await choose(file, bad);
    await dialog.getByRole('alert').getByText(cause).waitFor();
    expect(await text.inputValue()).toBe('');
    writeFileSync(path, good);
    await dropOn(file, path);
    await expect.poll(() => text.inputValue(), { timeout: 60_000 }).toBe(pem);
  }

  const statuses: number[] = [];
  await page.route(
    '**/api/v1/certificates',
    async (route) => {
      const request = route.request();
      const headers = await request.allHeaders();
      const { status } = await rootline.fetch(request.url(), {
        method: 'POST',
        headers,
        body: request.postData(),
      });
      statuses.push(status);
      await route.abort();
    },
    { times: 1 },
  );
  await submit(dialog);
  await dialog.getByText('Rootline does not answer').waitFor();
  expect(statuses).toEqual([200]);
  await complete(dialog);
  expect((await admin().searchCertificates({ name: 'dropped.shop.example' })).items).toHaveLength(1);
});

it('finds and revokes a certificate by the keyboard alone', async () => {
  const { serial } = await admin().issueCertificate({ csr: (await newRequest(['old.shop.example'])).csr });
  const page = await browse('/certificates');
  await heading(page, 'Certificates').waitFor();
  await tabTo(page, 'Name');
  await page.keyboard.type(' old.shop.example \n');
  await page.locator('tbody tr:only-child').getByText('old.shop.example').waitFor();
  expect(new URL(page.url()).search).toBe('?name=old.shop.example');
  await tabTo(page, 'old.shop.example');
  await page.keyboard.press('Enter');
  await heading(page, 'old.shop.example').waitFor();
  expect(await focused(page)).toBe('old.shop.example');

  await tabTo(page, 'Revoke');
  await page.keyboard.press('Enter');
  await page.getByRole('dialog').waitFor();
  await page.keyboard.press('Escape');
  await page.locator('dialog').waitFor({ state: 'detached' });
  expect([await focused(page), (await admin().getCertificate(serial)).status]).toEqual(['Revoke', 'valid']);

  await page.keyboard.press('Enter');
  await page.getByRole('dialog').waitFor();
  await page.keyboard.press('ArrowDown');
  await tabTo(page, 'Revoke');
  await page.keyboard.press('Enter');
  await card(page, 'Summary').getByText('superseded').waitFor();
  await page.locator('h1:focus').waitFor();
  expect(await admin().getCertificate(serial)).toMatchObject({
    status: 'revoked',
    revocationReason: 'superseded',
  });
});

it('pages through a search that its URL holds, and exports all of it', async () => {
  const { key } = await admin().createApiKey({
    role: 'issuer',
    owner: 'platform',
    profiles: ['classic'],
    names: { dns: ['*.mesh.example'] },
  });
  const team = clientOf(rootline, { apiKey: key });
  const names = Array.from({ length: 52 }, (_, at) => `node-${at}.mesh.example`);
  await Promise.all(
    names.map(async (name) => team.issueCertificate({ csr: (await newRequest([name])).csr })),
  );

  const page = await browse('/certificates?name=.mesh.example&status=valid', 'auditor');
  const shown = page.locator('tbody a');
  await shown.nth(49).waitFor();
  expect(await page.getByLabel('Status').inputValue()).toBe('valid');
  const first = await shown.allInnerTexts();
  await button(page, 'Next').click();
  await page.locator('tbody tr:nth-child(2):last-child').waitFor();
  const second = await shown.allInnerTexts();
  expect([...first, ...second].sort()).toEqual(names.toSorted());
  await link(page, second[0]!).click();
  await heading(page, second[0]!).waitFor();
  await page.goBack();
  await row(page, second[1]!).waitFor();
  await button(page, 'More filters').click();
  await expectUsable(page, 'certificates');

  const rows: any[] = parse(await downloadBy(button(page, 'Export CSV')), { bom: true, columns: true });
  expect(rows.map((each) => `${each.names} ${each.owner}`).sort()).toEqual(
    names.map((name) => `${name} key:platform`).sort(),
  );

  await page.getByLabel('Expires before').fill('2001-01-01');
  await button(page, 'Search').click();
  await page.getByText('No certificate matches').waitFor();
  await page.getByLabel("Key's SHA-256").fill('abc');
  await button(page, 'Search').click();
  expect(await page.getByRole('alert').innerText()).toContain('must be the SHA-256');
});
