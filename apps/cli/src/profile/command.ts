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
    async () => (await import('./moves.ts')).list,
  );
  setAction(
    onlineCommand(profile, 'undo-moves', 'Let moved owners have the profile that they order again.')
      .option('--owner <owner>', 'only the moves of this owner')
      .option('--from <profile>', 'only those from this profile')
      .option('--to <profile>', 'only those to this profile'),
    ['profile undo-moves --to ml-dsa'],
    async () => (await import('./moves.ts')).undo,
  );
}
