import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { AxeBuilder } from '@axe-core/playwright';
import type { Locator, Page } from 'playwright-core';
import { expect } from 'vitest';

const AXE = readFileSync(
  createRequire(import.meta.resolve('@axe-core/playwright')).resolve('axe-core/axe.min.js'),
  'utf8',
);
const PHONE = { width: 375, height: 720 };

/** Waits until the page has its heading and nothing on it is loading. */
export const settled = (page: Page) => page.locator('body:has(h1):not(:has(.loading))').waitFor();

async function seriousFindings(page: Page, rules?: string[]) {
  // Loading axe costs more than running it. The legacy mode spares a second page, which only frames need.
  const axeSource = (await page.evaluate(() => 'axe' in window)) ? ';' : AXE;
  const axe = new AxeBuilder({ page, axeSource }).setLegacyMode().options({ resultTypes: ['violations'] });
  const { violations } = await (rules ? axe.withRules(rules) : axe).analyze();
  return violations
    .filter(({ impact }) => impact === 'serious' || impact === 'critical')
    .flatMap(({ id, nodes }) => nodes.map(({ html, failureSummary }) => `${id}: ${html} ${failureSummary}`));
}

async function photograph(page: Page, name: string) {
  const directory = process.env.TEST_SCREENSHOTS;
  if (!directory) return;
  const fullPage = (await page.locator('dialog').count()) === 0;
  await page.screenshot({ path: join(directory, `${name}.png`), fullPage });
}

/**
 * No serious axe finding in light on a desktop, enough contrast in dark on a phone, and no sideways
 * scrolling on either. If TEST_SCREENSHOTS names a directory, pictures of both go there.
 */
export async function expectUsable(page: Page, name: string) {
  const overflow = () =>
    page.evaluate(() =>
      Math.max(
        ...[...document.querySelectorAll('html, dialog')].map((box) => box.scrollWidth - box.clientWidth),
      ),
    );
  const desktop = page.viewportSize()!;
  await settled(page);
  await photograph(page, `${name}-desktop`);
  expect(await seriousFindings(page), name).toEqual([]);
  expect(await overflow(), name).toBe(0);

  await page.emulateMedia({ colorScheme: 'dark' });
  await page.setViewportSize(PHONE);
  await photograph(page, `${name}-phone`);
  expect(await seriousFindings(page, ['color-contrast', 'link-in-text-block']), name).toEqual([]);
  expect(await overflow(), `${name} on a phone`).toBe(0);

  await page.emulateMedia({ colorScheme: 'light' });
  await page.setViewportSize(desktop);
}

/** The bytes of the file that a click saves. */
export async function downloadBy(button: Locator) {
  const [download] = await Promise.all([button.page().waitForEvent('download'), button.click()]);
  return readFileSync(await download.path());
}
