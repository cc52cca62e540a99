import type { Command } from 'commander';
import { collect, setAction } from '../actions.ts';
import { onlineCommand } from '../connection/flags.ts';
import { addSettingFlags } from '../settings.ts';

const PASSPHRASE = ['--passphrase-file <file>', "a file whose one line is the backup's passphrase"] as const;
const SETTINGS = "The installation's settings, as for `rootline serve`:";

export function addBackupCommand(program: Command): void {
  const command = program
    .command('backup')
    .description('Write an encrypted, consistent copy of the whole installation, while it runs or not.')
    .requiredOption('--out <file>', 'a new file, a directory to name one in, or - for standard output')
    .option(
      '--recipient <key>',
      'an age public key to encrypt to, or a file of them; may be repeated',
      collect,
    )
    .option(...PASSPHRASE)
    .option(
      '--without-master-key',
      'leave out the generated master.key; a key file of your own is never included',
    );
  setAction(
    addSettingFlags(command.optionsGroup(SETTINGS)),
    ['backup --out /backups --recipient backup.pub', 'backup --out ca.age --passphrase-file passphrase.txt'],
    async () => (await import('./backup.ts')).backup,
  );
}

export function addRestoreCommand(program: Command): void {
  const command = program
    .command('restore')
    .description(
      'Load a backup into an empty database. Unless it is shown to be current, the log begins new trees.',
    )
    .argument('<file>', 'the backup, or - for standard input')
    .option('--identity <file>', "the age private key of one of the backup's recipients")
    .option(...PASSPHRASE)
    .option('--check', 'only read the whole backup, and say what it holds')
    .option(
      '--replaces <path>',
      "the old data directory, or a file with the old database's URL; it must equal the backup, and is closed for good",
    )
    .option(
      '--recover <path>',
      'later CRLs or certificates, or a `log export` directory, to take back from; may be repeated',
      collect,
    );
  setAction(
    addSettingFlags(command.optionsGroup(SETTINGS)),
    [
      'restore ca.age --identity backup.key --recover /srv/log-mirror',
      'restore ca.age --passphrase-file passphrase.txt --config external-database.yaml',
      'restore ca.age --identity backup.key --check',
    ],
    async () => (await import('./restore.ts')).restore,
  );
}

export function addBackupKeyCommand(program: Command): void {
  setAction(
    program
      .command('backup-key')
      .description('Write a post-quantum age key for backups, and print its public key.')
      .requiredOption('--out <file>', 'the private key, which must not exist; keep it away from the server'),
    ['backup-key --out backup.key'],
    async () => (await import('./keys.ts')).generateKey,
  );
}

export function addRecoverCommand(program: Command): void {
  setAction(
    onlineCommand(
      program,
      'recover',
      'Take back certificates and revocations that a restore has lost.',
    ).argument('<path...>', 'files of CRLs or certificates, or a `log export` directory'),
    ['recover /srv/log-mirror', 'recover latest.crl app.pem'],
    async () => (await import('./recover.ts')).recover,
  );
}
