import { join } from 'node:path';

export const root = join(import.meta.dirname, '../..');

/** The program that `apps/cli/bin/rootline` starts. */
export const COMMAND = 'apps/cli/src/main.ts';

/** `rootline/NAME` and its source. Each has a line in `exports` of package.json. */
export const LIBRARIES = {
  acme: 'apps/acme/src/plugin/index.ts',
  client: 'libs/client/src/index.ts',
  verify: 'libs/verify/src/index.ts',
};

export const compiledName = (source: string): string => source.replace(/\.ts$/, '.js');
