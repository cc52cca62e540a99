import { expect, it } from 'vitest';
import { takeFaults, visit } from './browser.ts';
import { heading } from './steps.ts';

it('says so when a link leads nowhere, and runs no script that gets into the page', async () => {
  const page = await visit('/no/such/page');
  await heading(page, 'No such page').waitFor();
  const reported = page.waitForEvent('console');
  const outcome = await page.evaluate(() => {
    try {
      document.body.innerHTML = '<img src=x onerror=alert(1)>';
      return 'written';
    } catch (error) {
      return String(error);
    }
  });
  await reported;
  expect(outcome).toContain('TrustedHTML');
  // Which also shows that a violation on any other page would fail its test.
  expect(takeFaults()).toEqual([expect.stringContaining('TrustedHTML')]);
});
