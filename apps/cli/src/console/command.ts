import { type Command, Option } from 'commander';
import { setAction } from '../actions.ts';
import { onlineCommand } from '../connection/flags.ts';

export function addConsoleCommand(program: Command): void {
  setAction(
    onlineCommand(program, 'console', 'Print a one-time link that signs in to the web console.')
      .option('--user <name>', 'who signs in; it is created if it is new', 'admin')
      .addOption(
        new Option('--role <role>', "the user's role from now on (default: as it is, or admin)").choices([
          'admin',
          'auditor',
        ]),
      ),
    ['console', 'console --user dana --role auditor'],
    async () => (await import('./link.ts')).link,
  );
}
