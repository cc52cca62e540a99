import { join } from 'node:path';
import type { Browser, BrowserContext, BrowserContextOptions, Page } from 'playwright-core';
import { expect } from 'vitest';
import { adminOf, clientOf } from '../support/api.ts';
import { Rootline } from '../support/rootline.ts';
import { launchChromium } from './chromium.ts';
import { goTo, heading } from './steps.ts';

/** It runs while the suites do. They may add to it, but not stop it or change what others rely on. */
export const rootline = await Rootline.prepare({
  ROOTLINE_DEVICE_UNKNOWN: 'pending',
  // No vendor vouches for a virtual authenticator.
  ROOTLINE_DEVICE_SECURITY_KEYS: JSON.stringify({ conveyance: 'none' }),
});
export const admin = () => clientOf(rootline, adminOf(rootline));

type Role = 'admin' | 'auditor';

let browser: Browser | undefined;
const contexts: BrowserContext[] = [];
const tabs: Partial<Record<Role, Page>> = {};
const faults: string[] = [];

export async function startBrowser() {
  browser = await launchChromium(join(rootline.home, 'browser'), rootline.path('root.pem'));
}

export const stopBrowser = () => browser?.close();

/** A page with no session. A script error, a CSP violation or a request to another origin fails its test. */
export async function newPage(options: BrowserContextOptions = {}, origin = rootline.url) {
  const context = await browser!.newContext({ viewport: { width: 1280, height: 800 }, ...options });
  contexts.push(context);
  context.setDefaultTimeout(Number(process.env.TEST_WAIT_MS ?? 60_000));
  context.on('weberror', (error) => faults.push(`uncaught: ${error.error().stack}`));
  context.on('console', (message) => {
    // Chromium reports each refusal by the API, and tests provoke those.
    const isRefusal =
      message.text().startsWith('Failed to load resource') && !message.location().url.includes('/assets/');
    if (message.type() === 'error' && !isRefusal) faults.push(`console: ${message.text()}`);
  });
  context.on('request', (request) => {
    if (new URL(request.url()).origin !== origin) faults.push(`request: ${request.url()}`);
  });
  return context.newPage();
}

async function newSession(user: string, role: Role) {
  const { url } = await admin().createConsoleLink({ user, role });
  const { headers } = await rootline.fetch('/api/v1/console/session/link', {
    method: 'POST',
    headers: { 'content-type': 'application/json', 'x-rootline-console': '1' },
    body: JSON.stringify({ secret: url.split('#link=')[1] }),
  });
  const [, name, value] = /^(.*?)=(.*?);/.exec(headers.get('set-cookie')!)!;
  return { name: name!, value: value!, domain: 'localhost', path: '/', secure: true };
}

/** Opens a path below `/console`, signed in. */
export async function visit(path: string, role: Role = 'admin') {
  const page = await newPage();
  await page
    .context()
    .addInitScript(`if (origin !== 'null') localStorage.setItem('rootline-console-key', '1')`);
  await page.context().addCookies([await newSession({ admin: 'ada', auditor: 'otto' }[role], role)]);
  await page.goto(`${rootline.url}/console${path}`);
  return page;
}

/** The same in a tab that tests share, since a new one costs more than most of them. It keeps no route. */
export async function browse(path: string, role: Role = 'admin') {
  const page = tabs[role] ?? (await visit('/nowhere', role));
  if (!tabs[role]) contexts.pop();
  tabs[role] = page;
  await page.unrouteAll();
  // By way of a page without state, which closes whatever the last test left open.
  await goTo(page, '/nowhere');
  await heading(page, 'No such page').waitFor();
  await goTo(page, path);
  return page;
}

export const takeFaults = () => faults.splice(0);

export async function closeVisits() {
  await Promise.all(contexts.splice(0).map((context) => context.close()));
  expect(takeFaults()).toEqual([]);
}
