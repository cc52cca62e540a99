import type { Command } from 'commander';
import { setAction } from '../actions.ts';
import { KEY_TYPES } from '../key/command.ts';
import {
  acmeCommand,
  addAccountKeyFlags,
  addChallengeFlags,
  addRegistrationFlags,
  stateCommand,
} from './flags.ts';

function addOrderCommand(acme: Command): void {
  const order = acmeCommand(acme, 'order', 'Get a certificate and keep it for renewal. Registers if need be.')
    .argument('[name...]', 'DNS names, wildcards and IP addresses; with --csr they may be left out')
    .option('--label <label>', 'what to keep it as (default the first name)')
    .option('--type <type>', `of a new key at each renewal (default ecdsa-p256): ${KEY_TYPES}`)
    .option(
      '--alt-type <type>',
      'add an alternative key to a classical one: ml-dsa-44, ml-dsa-65 or ml-dsa-87',
    )
    .option('--bits <bits>', 'the size of an RSA key: 2048, 3072 (the default), 4096, 6144 or 8192')
    .option('--key <file>', 'a private key that you have, also for renewals')
    .option('--csr <file>', 'a CSR that you have, also for renewals')
    .option('--profile <name>', "one of the server's profiles")
    .option('--not-before <time>', 'the start of validity, for this order only')
    .option('--not-after <time>', 'the end of validity, for this order only')
    .option('--preferred-chain <name>', 'the common name of the root that the chain should lead to');
  setAction(
    addRegistrationFlags(addChallengeFlags(order)),
    [
      'acme order app.example.com',
      'acme order app.example.com --type ml-dsa-65 --profile ml-dsa --webroot /var/www',
      'acme order example.com "*.example.com" --dns-hook ./dns-hook',
    ],
    async () => (await import('./order.ts')).order,
  );
}

function addAccountCommands(acme: Command): void {
  const account = acme.command('account').description('Look after the account.');
  setAction(
    acmeCommand(account, 'show', 'Show the account as the server has it.'),
    ['acme account show'],
    async () => (await import('./account.ts')).show,
  );
  setAction(
    addAccountKeyFlags(acmeCommand(account, 'change-key', 'Give the account a new key.')),
    ['acme account change-key --account-type ml-dsa-87'],
    async () => (await import('./account.ts')).changeKey,
  );
  setAction(
    acmeCommand(account, 'deactivate', 'End the account. Its certificates stay valid.').requiredOption(
      '--yes',
      'confirm it, since it cannot be undone',
    ),
    ['acme account deactivate --yes'],
    async () => (await import('./account.ts')).deactivate,
  );
}

export function addAcmeCommand(program: Command): void {
  const acme = program.command('acme').description('Get and renew certificates from any ACME server.');
  setAction(
    addRegistrationFlags(acmeCommand(acme, 'register', 'Create an account, or update the kept one.')).option(
      '--replace',
      'set the kept account aside for another, here or on another server',
    ),
    [
      'acme register --contact ops@example.com',
      'acme register --directory https://ca.example.com/acme/directory --root root.pem --eab-id 7f3a --eab-secret-file eab.txt',
    ],
    async () => (await import('./register.ts')).register,
  );
  addOrderCommand(acme);
  setAction(
    acmeCommand(acme, 'renew', 'Renew the kept certificates that are due.')
      .argument('[label]', 'only this one')
      .option('--force', 'renew what is not due too')
      .option('--renew-hook <program>', 'run after each renewal, as PROGRAM LABEL CHAIN_FILE [KEY_FILE]'),
    [
      'acme renew --state-dir /var/lib/acme --renew-hook /usr/local/bin/reload-web',
      'acme renew app.example.com --force',
    ],
    async () => (await import('./renew.ts')).renew,
  );
  setAction(
    acmeCommand(acme, 'revoke', 'Revoke a certificate, by the account or by its own key.')
      .argument('[label]', 'a kept certificate')
      .option('--cert <file>', 'any other certificate')
      .option('--by-key', "sign with the kept certificate's key, in place of the account's")
      .option('--key <file>', "sign with the certificate's key in this file; it needs no account")
      .option('--reason <name>', 'such as keyCompromise, superseded or cessationOfOperation'),
    [
      'acme revoke app.example.com --reason superseded',
      'acme revoke --cert app.pem --key app.key --reason keyCompromise',
    ],
    async () => (await import('./revoke.ts')).revoke,
  );
  setAction(
    stateCommand(acme, 'list', 'List the kept certificates, without going online.'),
    ['acme list'],
    async () => (await import('./list.ts')).list,
  );
  addAccountCommands(acme);
}
