import { readdirSync } from 'node:fs';
import { afterAll, afterEach, beforeAll, describe } from 'vitest';
import { closeVisits, rootline, startBrowser, stopBrowser } from './browser.ts';

// One Rootline and one browser serve every suite. To run one: `vitest run --project console -t log.suite`.
beforeAll(async () => {
  await rootline.start();
  await startBrowser();
});
afterEach(closeVisits);
afterAll(async () => {
  await stopBrowser();
  await rootline[Symbol.asyncDispose]();
});

for (const name of readdirSync(import.meta.dirname).sort()) {
  if (name.endsWith('.suite.ts')) describe(name, () => import(`${import.meta.dirname}/${name}`));
}
