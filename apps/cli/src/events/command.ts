import type { Command } from 'commander';
import { setAction } from '../actions.ts';
import { addSettingFlags } from '../settings.ts';

export function addEventsCommand(program: Command): void {
  const events = program.command('events').description('Work with the events in Kafka.');
  const replay = events
    .command('replay')
    .description('Put each dead letter back on its topic, once its cause is mended.')
    .option('--dry-run', 'list the dead letters, and leave them');
  setAction(
    addSettingFlags(replay),
    ['events replay --dry-run'],
    async () => (await import('./replay.ts')).replay,
  );
}
