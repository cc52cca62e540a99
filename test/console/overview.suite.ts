import { expect, it } from 'vitest';
import { newRequest } from '../support/api.ts';
import { admin, browse, visit } from './browser.ts';
import { expectUsable, settled } from './checks.ts';
import { button, card, heading, link, row } from './steps.ts';

it("charts the report's numbers, in words too, and leads to what expires", async () => {
  const { csr } = await newRequest(['brief.shop.example'], 'ml-dsa-65');
  await admin().issueCertificate({ csr, profile: 'ml-dsa', lifetime: '10m' });
  const { totals, owners } = await admin().getReport();
  const { days } = await admin().getIssuanceHistory();
  const issued = days.reduce((total, { forms }) => total + (forms['ml-dsa'] ?? 0), 0);

  const page = await browse('/', 'auditor');
  await expectUsable(page, 'overview');
  expect(await page.getByRole('link', { name: 'Valid certificates' }).locator('strong').innerText()).toBe(
    String(totals.valid),
  );
  expect(await card(page, 'Issuance').getByRole('img').getAttribute('aria-label')).toContain(
    ` ${issued} ml-dsa`,
  );
  const algorithm = card(page, 'Readiness by key algorithm')
    .getByRole('listitem')
    .filter({ has: page.getByTitle('ml-dsa-65', { exact: true }) });
  expect(await algorithm.getByRole('img').getAttribute('aria-label')).toBe(
    `${totals.keyAlgorithms['ml-dsa-65']} with ML-DSA`,
  );
  expect(await card(page, 'Readiness by owner').getByRole('link').first().innerText()).toBe(owners[0]!.owner);
  await row(page, 'brief.shop.example').waitFor();
  const { checks } = await admin().getHealth();
  expect(await card(page, 'Health').locator('strong').allInnerTexts()).toEqual(
    checks.map(({ name }) => name),
  );

  await page.getByRole('link', { name: 'Expiring' }).click();
  await heading(page, 'Certificates').waitFor();
  await row(page, 'brief.shop.example').waitFor();
});

it('says what to do about a failed check and an absent server, and recovers', async () => {
  const page = await visit('/api-keys');
  const check = { name: 'log', status: 'failed', detail: 'it is stuck', remedy: 'restart the log' };
  await page.route('**/api/v1/health*', (route) => route.fulfill({ json: { checks: [check] } }));
  await page.route(
    '**/api/v1/report?*',
    (route) => route.fulfill({ status: 502, body: '<h1>Bad gateway</h1>' }),
    { times: 1 },
  );
  await page.setViewportSize({ width: 375, height: 720 });
  await button(page, 'Menu').click();
  await link(page, 'Overview').click();
  await heading(page, 'Overview').waitFor();
  await settled(page);
  expect(await page.getByRole('alert').allInnerTexts()).toEqual([
    expect.stringContaining('Restart the log.'),
    expect.stringMatching(/status 502.*Try again in a moment/s),
  ]);
  await button(page, 'Try again').click();
  await card(page, 'Readiness by owner').waitFor();
});
