import type { Command } from 'commander';
import { setAction } from '../actions.ts';
import { onlineCommand } from '../connection/flags.ts';

const SERIAL = ['<serial>', 'hexadecimal, in either case, with or without colons'] as const;
const LIFETIME = [
  '--lifetime <duration>',
  "such as 24h; at most the profile's, which is the default",
] as const;
const IDEMPOTENCY = [
  '--idempotency-key <text>',
  'a repeat with the same text gives the same certificate',
] as const;

const PROOF_OUT = ['--proof-out <file>', 'also write the .tlog-proof that it is in the log'] as const;

function withFilters(command: Command): Command {
  return command
    .option('--name <name>', 'a name, or .example.com for all below that domain')
    .option('--serial <serial>', SERIAL[1])
    .option('--owner <owner>', 'such as key:payments')
    .option('--algorithm <type>', 'of the key or the alternative key, such as rsa')
    .option('--form <form>', 'hybrid, ml-dsa, composite or classic')
    .option('--profile <name>', 'the profile that it was issued under')
    .option('--issuer <name>', 'as `rootline issuer list` names it');
}

export function addOnlineCommands(cert: Command): void {
  setAction(
    onlineCommand(cert, 'issue', 'Have a CSR certified, and print the PEM chain.')
      .requiredOption('--csr <file>', 'PEM, DER or base64; - for stdin')
      .option('--profile <name>', 'hybrid (the default), ml-dsa, composite, classic, or one of your own')
      .option(...LIFETIME)
      .option(...IDEMPOTENCY)
      .option(...PROOF_OUT),
    ['cert issue --csr app.csr --profile ml-dsa --lifetime 24h > app.pem'],
    async () => (await import('./issue.ts')).issue,
  );
  setAction(
    onlineCommand(cert, 'renew', 'Issue again for the same names, and print the PEM chain.')
      .argument(...SERIAL)
      .option('--csr <file>', 'for a new key; without it the same key is certified again')
      .option(...LIFETIME)
      .option(...IDEMPOTENCY)
      .option(...PROOF_OUT),
    ['cert renew 4f:03:a1:5c > app.pem'],
    async () => (await import('./issue.ts')).renew,
  );
  setAction(
    onlineCommand(cert, 'get', "Print a certificate's PEM chain.")
      .argument(...SERIAL)
      .option(...PROOF_OUT),
    ['cert get 4f03a15c | rootline cert inspect -'],
    async () => (await import('./issue.ts')).get,
  );
  setAction(
    withFilters(onlineCommand(cert, 'list', 'Search the certificates that were issued.'))
      .option('--status <status>', 'valid, expired or revoked')
      .option('--expires-after <time>', 'an RFC 3339 time or a date')
      .option('--expires-before <time>', 'an RFC 3339 time or a date')
      .option('--expires-within <duration>', 'from now, such as 30d; the soonest then come first')
      .option('--limit <count>', 'how many to list (default 100)')
      .option('--all', 'list every match'),
    ['cert list --name .example.com --status valid', 'cert list --algorithm rsa --all --json'],
    async () => (await import('./list.ts')).list,
  );
  setAction(
    onlineCommand(cert, 'revoke', 'Revoke a certificate, or all of a key, an owner or an issuer, for good.')
      .argument('[serial]', SERIAL[1])
      .option('--key <file>', 'a private or public key, a certificate or a CSR; only the public key is sent')
      .option('--passphrase-file <file>', 'for an encrypted --key')
      .option('--owner <owner>', 'such as key:payments')
      .option('--issuer <name>', 'as `rootline issuer list` names it')
      .option(
        '--reason <name>',
        'unspecified (the default), keyCompromise, cACompromise, affiliationChanged, superseded, ' +
          'cessationOfOperation or privilegeWithdrawn',
      ),
    ['cert revoke 4f:03:a1:5c --reason superseded', 'cert revoke --key leaked.key --reason keyCompromise'],
    async () => (await import('./revoke.ts')).revoke,
  );
  setAction(
    withFilters(
      onlineCommand(cert, 'migrate', 'Have ACME clients renew early, and move them to another profile.'),
    )
      .option('--to <profile>', "what the certificates' owners get from now on; without it they only renew")
      .option('--start <time>', 'when renewals may begin (default now)')
      .option('--within <duration>', 'how long clients have from then (default 1d)')
      .option('--explanation-url <url>', 'a page that clients can show to their operators')
      .option('--dry-run', 'count, and change nothing'),
    [
      'cert migrate --form classic --to hybrid --within 7d --dry-run',
      'cert migrate --issuer hybrid-issuing-1',
    ],
    async () => (await import('./migrate.ts')).migrate,
  );
}
