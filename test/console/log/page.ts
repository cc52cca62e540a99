import type { Page } from 'playwright-core';
import { expect } from 'vitest';
import { adminOf } from '../../support/api.ts';
import { rootline } from '../browser.ts';

export const FILE = 'Certificate, proof or bundle';

/** With a credential, in case the log is kept for auditors. */
export const fetchLog = (url: string) =>
  rootline.fetch(url, { headers: { authorization: `Bearer ${adminOf(rootline).apiKey}` } });

export function drop(page: Page, label: string, content: string | Uint8Array) {
  const file = { name: 'file', mimeType: 'application/octet-stream', buffer: Buffer.from(content) };
  return page.getByLabel(label, { exact: true }).setInputFiles(file);
}

/** Waits for the verdict that has `detail`, and expects no other on the page. */
export async function expectVerdict(page: Page, title: string, detail: string | RegExp) {
  await page.locator('.notice:has(.verdict)', { hasText: detail }).waitFor();
  expect(await page.locator('.verdict').allTextContents()).toEqual([title]);
}

export const cardOf = (page: Page, name: string | RegExp) => page.getByRole('region', { name, exact: true });

/** Changes what the server answers, until the next `unrouteAll`. */
export async function tamper(page: Page, path: RegExp, change: (body: Buffer) => Buffer | string) {
  await page.route(path, async (route) => {
    const response = await fetchLog(route.request().url());
    await route.fulfill({ status: response.status, body: change(Buffer.from(await response.arrayBuffer())) });
  });
}

export const withoutMlDsa = (checkpoint: string) => checkpoint.replace(/^— \S+ \S{3000,}\n/m, '');
