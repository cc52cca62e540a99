import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { ServiceName } from '@rootline/contracts';
import { type Config, identitiesDirectory, readPasswordFile } from '@rootline/platform';
import { passwordIn } from '@rootline/store';

/** Where `rootline init --database-roles` writes the URL of a role. */
export const databaseUrlFile = (config: Config, owner: ServiceName | 'backup'): string =>
  join(identitiesDirectory(config), owner, 'database-url');

export function readDatabaseUrl(file: string): string {
  return readPasswordFile('it with `rootline init --database-roles`', file).trim();
}

/** The setting or else, for one service alone, its own role. A new password in that file needs no restart. */
export function databaseLoginOf(
  [service, ...others]: readonly ServiceName[],
  config: Config,
): { url: string; password?: () => string } | undefined {
  if (config.databaseUrl !== undefined) return { url: config.databaseUrl };
  if (service === undefined || others.length > 0) return undefined;
  const file = databaseUrlFile(config, service);
  if (!existsSync(file)) return undefined;
  return { url: readDatabaseUrl(file), password: () => passwordIn(readDatabaseUrl(file)) };
}
