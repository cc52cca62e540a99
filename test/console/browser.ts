import { join } from 'node:path';
import type { Browser, BrowserContext, BrowserContextOptions } from 'playwright-core';
import { expect } from 'vitest';
import { adminOf, clientOf } from '../support/api.ts';
import { Rootline } from '../support/rootline.ts';
import { launchChromium } from './chromium.ts';

/** It runs while the suites do. They may add to it, but not stop it or change what others rely on. */
export const rootline = await Rootline.prepare();
export const admin = () => clientOf(rootline, adminOf(rootline));

let browser: Browser | undefined;
const contexts: BrowserContext[] = [];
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

/** Opens a path below `/console`, signed in. */
export async function visit(path: string, role: 'admin' | 'auditor' = 'admin') {
  const { key } = await admin().createApiKey({ role, owner: 'console-test' });
  const page = await newPage({ extraHTTPHeaders: { authorization: `Bearer ${key}` } });
  await page.goto(`${rootline.url}/console${path}`);
  return page;
}

export async function closeVisits() {
  await Promise.all(contexts.splice(0).map((context) => context.close()));
  expect(faults.splice(0)).toEqual([]);
}
