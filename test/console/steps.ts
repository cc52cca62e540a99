import type { Locator, Page } from 'playwright-core';
import { settled } from './checks.ts';

/** Would run a script, and show what follows it backwards. */
export const HOSTILE = '<img src=x onerror=alert(1)>\u202egnp.exe';
export const HOSTILE_AS_SHOWN = '<img src=x onerror=alert(1)>⟨U+202E⟩gnp.exe';

export const button = (within: Page | Locator, name: string) =>
  within.getByRole('button', { name, exact: true });
export const link = (within: Page | Locator, name: string) => within.getByRole('link', { name, exact: true });
export const heading = (page: Page, name: string) =>
  page.getByRole('heading', { name, level: 1, exact: true });
export const row = (page: Page, hasText: string) => page.getByRole('row').filter({ hasText });
export const card = (page: Page, name: string) => page.getByRole('region', { name, exact: true });
export const focused = (page: Page) => page.locator(':focus').innerText();

/** Presses a button, and fills in the dialog that opens. */
export async function openDialog(within: Page | Locator, name: string, fields: Record<string, string> = {}) {
  const opener = button(within, name);
  await opener.click();
  const dialog = opener.page().getByRole('dialog');
  for (const [label, value] of Object.entries(fields))
    await dialog.getByLabel(label, { exact: true }).fill(value);
  return dialog;
}

export const submit = (dialog: Locator) => dialog.locator('button.primary').click();

export async function complete(dialog: Locator) {
  await submit(dialog);
  await dialog.waitFor({ state: 'detached' });
}

/** Submits, and gives the secrets that are then shown. */
export async function secretsFrom(dialog: Locator) {
  await submit(dialog);
  await button(dialog, 'Done').waitFor();
  const secrets = await dialog.locator('pre').allInnerTexts();
  await complete(dialog);
  return secrets;
}

export async function choose(input: Locator, content: string | Uint8Array) {
  await input.setInputFiles({
    name: 'file',
    mimeType: 'application/octet-stream',
    buffer: Buffer.from(content),
  });
}

/** With the mouse, as from a file manager. */
export async function dropOn(target: Locator, file: string) {
  const devTools = await target.page().context().newCDPSession(target.page());
  const { x, y } = (await target.boundingBox())!;
  const data = { items: [], files: [file], dragOperationsMask: 1 };
  for (const type of ['dragEnter', 'dragOver', 'drop'] as const) {
    await devTools.send('Input.dispatchDragEvent', { type, x: x + 20, y: y + 20, data });
  }
}

/** As a link within the console would, which is quicker than loading it again. */
export async function goTo(page: Page, path: string) {
  await page.evaluate((to) => history.pushState(null, '', to), `/console${path}`);
  await settled(page);
}

export async function plugInAuthenticator(page: Page, transport: 'internal' | 'usb') {
  const devTools = await page.context().newCDPSession(page);
  await devTools.send('WebAuthn.enable');
  await devTools.send('WebAuthn.addVirtualAuthenticator', {
    options: {
      protocol: 'ctap2',
      transport,
      hasResidentKey: true,
      hasUserVerification: true,
      isUserVerified: true,
    },
  });
}
