import type { Command } from 'commander';
import { setAction } from '../actions.ts';
import { onlineCommand } from '../connection/flags.ts';

export function addApiKeyCommand(program: Command): void {
  const apiKey = program.command('api-key').description("Manage the keys of the API's callers.");
  setAction(
    onlineCommand(apiKey, 'create', 'Create an API key, and print it this once.')
      .requiredOption('--role <role>', 'admin, auditor, issuer or signer')
      .requiredOption('--owner <owner>', 'such as payments; what the key issues belongs to key:payments')
      .option('--profile <name...>', "an issuer's profiles")
      .option('--allow <type:pattern...>', "an issuer's names, such as dns:*.example.com or ip:10.0.0.0/8")
      .option('--lifetime <duration>', 'default 90d')
      .option('--out <file>', 'write the key to a new file that only you can read, and do not print it'),
    [
      "api-key create --role issuer --owner payments --profile hybrid --allow 'dns:*.pay.example.com' --out pay.key",
    ],
    async () => (await import('./create.ts')).create,
  );
  setAction(
    onlineCommand(apiKey, 'list', 'List the API keys, without their secrets.'),
    ['api-key list'],
    async () => (await import('./list.ts')).list,
  );
  setAction(
    onlineCommand(apiKey, 'revoke', 'Revoke an API key. What it issued stays valid.').argument(
      '<id>',
      'as `rootline api-key list` shows it',
    ),
    ['api-key revoke 3f9c2a71d04b8e65'],
    async () => (await import('./list.ts')).revoke,
  );
}
