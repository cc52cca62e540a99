import type { Command } from 'commander';
import { setAction } from '../actions.ts';
import { onlineCommand } from '../connection/flags.ts';

export function addAcmeKeyCommand(program: Command): void {
  const acmeKey = program.command('acme-key').description('Manage keys for ACME external account binding.');
  setAction(
    onlineCommand(acmeKey, 'create', 'Create an external account key, and print its secret this once.')
      .requiredOption('--owner <owner>', 'such as payments; what its accounts order belongs to eab:payments')
      .requiredOption('--allow <type:pattern...>', 'its names, such as dns:*.example.com or ip:10.0.0.0/8')
      .option('--profile <name...>', 'its profiles (default hybrid)')
      .option('--max-accounts <count>', 'how many accounts it can bind (default 1)')
      .option('--lifetime <duration>', 'how long it can bind accounts (default 7d)')
      .option('--out <file>', 'write the secret to a new file that only you can read, and do not print it'),
    ["acme-key create --owner payments --allow 'dns:*.pay.example.com' --out pay.secret"],
    async () => (await import('./keys.ts')).create,
  );
  setAction(
    onlineCommand(acmeKey, 'list', 'List the external account keys, without their secrets.'),
    ['acme-key list'],
    async () => (await import('./keys.ts')).list,
  );
  setAction(
    onlineCommand(acmeKey, 'revoke', 'Stop a key and its accounts. What they ordered stays valid.').argument(
      '<id>',
      'as `rootline acme-key list` shows it',
    ),
    ['acme-key revoke 3f9c2a71d04b8e65a1c07d52'],
    async () => (await import('./keys.ts')).revoke,
  );
}
