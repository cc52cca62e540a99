import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { run } from '../support/child.ts';
import { debianCommand } from '../support/tools.ts';

// This list replaces Playwright's, so it repeats those that use the network.
const DISABLED = [
  ...['AimEnabled', 'HttpsUpgrades', 'LensOverlay', 'MediaRouter', 'NetworkTimeServiceQuerying'],
  ...['OptimizationHints', 'PaintHolding', 'PreconnectToSearch', 'DestroyProfileOnBrowserClose'],
  // Each window would spend a second on an address bar that nobody sees.
  ...['InitialWebUI', 'PreloadTopChromeWebUI', 'WebUIOmniboxAimPopup', 'WebUIOmniboxFullPopup'],
  ...['WebUIOmniboxPopup', 'WebUIReloadButton', 'SpareRendererForSitePerProcess'],
];

const FLAGS = [
  `--disable-features=${DISABLED.join(',')}`,
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--no-proxy-server',
  // Whatever still wants another host is not even looked up.
  '--host-resolver-rules=MAP localhost 127.0.0.1, MAP * ~NOTFOUND',
];

async function outputOf(command: string, args: string[]) {
  const { code, stdout, stderr } = await run(command, args);
  if (code !== 0) throw new Error(`${command} ended with ${code}:\n${stderr}`);
  return stdout.trim();
}

/** It trusts the root as a user's browser would, through the NSS database in its home. */
export async function launchChromium(home: string, rootFile: string) {
  await debianCommand('chromium');
  await debianCommand('certutil', 'libnss3-tools');
  const store = join(home, '.pki/nssdb');
  mkdirSync(store, { recursive: true });
  await outputOf('certutil', ['-d', `sql:${store}`, '-N', '--empty-password']);
  await outputOf('certutil', ['-d', `sql:${store}`, '-A', '-n', 'Rootline', '-t', 'C,,', '-i', rootFile]);
  return chromium.launch({
    executablePath: await outputOf('sh', ['-c', 'command -v chromium']),
    args: FLAGS,
    env: { PATH: process.env.PATH!, HOME: home },
  });
}
