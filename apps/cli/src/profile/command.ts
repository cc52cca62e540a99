import type { Command } from 'commander';
import { setAction } from '../actions.ts';
import { onlineCommand } from '../connection/flags.ts';

export function addProfileCommand(program: Command): void {
  const profile = program.command('profile').description('Show what certificates can be issued under.');
  setAction(
    onlineCommand(profile, 'list', 'List the profiles.'),
    ['profile list'],
    async () => (await import('./list.ts')).list,
  );
  setAction(
    onlineCommand(profile, 'moves', 'List the ACME owners that `cert migrate` has moved to another profile.'),
    ['profile moves'],
    async () => (await import('./list.ts')).moves,
  );
}
