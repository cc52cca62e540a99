import { globSync } from 'node:fs';
import { basename, join } from 'node:path';
import { afterAll, beforeAll, describe } from 'vitest';
import { rootline } from './shared/installation.ts';

// One start serves every suite in shared/. To run one of them: `vitest run shared.test -t issuance.suite`.
beforeAll(async () => void (await rootline.start()));
afterAll(() => rootline[Symbol.asyncDispose]());

for (const file of globSync(join(import.meta.dirname, 'shared/*.suite.ts')).sort()) {
  describe(basename(file), () => import(file));
}
