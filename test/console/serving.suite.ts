import { expect, it } from 'vitest';
import { rootline, visit } from './browser.ts';
import { expectUsable } from './checks.ts';

it.each(['/', '/console'])('leads from %s to the console', async (path) => {
  const { status, headers } = await rootline.fetch(path, { redirect: 'manual' });
  expect([status, headers.get('location')]).toEqual([302, '/console/']);
});

it('says so when a deep link leads nowhere', async () => {
  const page = await visit('/no/such/page');
  await page.getByRole('heading', { name: 'No such page' }).waitFor();
  await expectUsable(page, 'not-found');
});
