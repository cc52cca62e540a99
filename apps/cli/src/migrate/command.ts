import type { Command } from 'commander';
import { setAction } from '../actions.ts';
import { addSettingFlags } from '../settings.ts';

export function addMigrateCommand(program: Command): void {
  const command = addSettingFlags(program.command('migrate')).description(
    "Bring every service's schema in an external database up to this release. It needs no key, and creates none.",
  );
  setAction(
    command,
    ['migrate --config /etc/rootline/rootline.yaml'],
    async () => (await import('./migrate.ts')).migrateAll,
  );
}
