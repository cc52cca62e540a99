import { readdirSync } from 'node:fs';
import { afterAll, beforeAll, describe } from 'vitest';
import { rootline } from './installation.ts';

/** One start serves them all. To run one: `vitest run shared.test -t issuance.suite`. */
export function runSuites(isWanted: (name: string) => boolean) {
  beforeAll(async () => void (await rootline.start()));
  afterAll(() => rootline[Symbol.asyncDispose]());
  for (const name of readdirSync(import.meta.dirname).sort()) {
    if (name.endsWith('.suite.ts') && isWanted(name))
      describe(name, () => import(`${import.meta.dirname}/${name}`));
  }
}
