import { PkiError } from '@rootline/errors';
import { schemaDefinitionOf } from '@rootline/host';
import { loadConfig } from '@rootline/platform';
import { migrate, migratorFor } from '@rootline/store';
import type { OutputFlags } from '../actions.ts';
import { printResult } from '../output.ts';
import { ALL_SERVICES, loadServices } from '../services.ts';

export async function migrateAll(flags: OutputFlags): Promise<void> {
  const { databaseUrl } = loadConfig({ flags: { ...flags }, env: process.env }).config;
  if (databaseUrl === undefined) {
    throw new PkiError(
      'SETTING_INVALID',
      'The embedded database is migrated by `rootline serve`; for another, set ROOTLINE_DATABASE_URL.',
    );
  }
  const migrator = migratorFor(databaseUrl);
  const schemas: { name: string; applied: string[] }[] = [];
  for (const { name, migrations } of (await loadServices(ALL_SERVICES)).map(schemaDefinitionOf)) {
    const applied = await migrate(migrator, name, migrations);
    schemas.push({ name, applied: applied.map((one) => `${one.component}/${one.name}`) });
  }
  const lines = schemas.map(({ name, applied }) => `${name}: ${applied.join(', ') || 'up to date'}`);
  printResult(flags.json, { schemas }, lines.join('\n'));
}
