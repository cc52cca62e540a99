import type { Command } from 'commander';

export interface Entry {
  /** For the top-level help, which loads no command. */
  readonly summary: string;
  /** Resolves with what adds the command of this name. */
  readonly load: () => Promise<(program: Command) => void>;
}

const entry = (summary: string, load: Entry['load']): Entry => ({ summary, load });

/** The top-level commands, under their headings in the help. */
// prettier-ignore
export const COMMANDS: Record<string, Record<string, Entry>> = {
  'Certificates:': {
    key: entry("Make private keys, and look after the server's.", async () => (await import('./key/command.ts')).addKeyCommand),
    csr: entry('Make certificate requests.', async () => (await import('./csr/command.ts')).addCsrCommand),
    cert: entry('Issue, find, revoke, inspect and verify certificates.', async () => (await import('./cert/command.ts')).addCertCommand),
    acme: entry('Get and renew certificates from any ACME server.', async () => (await import('./acme/command.ts')).addAcmeCommand),
    report: entry('Show what expires soon, and post-quantum readiness.', async () => (await import('./report/command.ts')).addReportCommand),
  },
  'Signatures:': {
    sign: entry('Sign a file.', async () => (await import('./signing/artifact-commands.ts')).addSignCommand),
    verify: entry('Check a file against its bundle.', async () => (await import('./signing/artifact-commands.ts')).addVerifyCommand),
    signing: entry('Manage signing accounts and keys, and sign tokens.', async () => (await import('./signing/command.ts')).addSigningCommand),
  },
  'Devices:': {
    device: entry('Manage and enroll devices.', async () => (await import('./device/command.ts')).addDeviceCommand),
    attest: entry("Check a device's attestation.", async () => (await import('./attest/command.ts')).addAttestCommand),
    dice: entry('Measure layers, use a DICE node, and verify its chains.', async () => (await import('./dice/command.ts')).addDiceCommand),
  },
  'Auditing:': {
    log: entry('Audit, read, copy and freeze the transparency log.', async () => (await import('./log/command.ts')).addLogCommand),
    witness: entry('Cosign the checkpoints of logs.', async () => (await import('./witness/command.ts')).addWitnessCommand),
  },
  'Administration:': {
    console: entry('Print a link that signs in to the web console.', async () => (await import('./console/command.ts')).addConsoleCommand),
    issuer: entry('List, replace and adopt CAs, and take roots offline.', async () => (await import('./issuer/command.ts')).addIssuerCommand),
    profile: entry('Show what certificates can be issued under.', async () => (await import('./profile/command.ts')).addProfileCommand),
    'api-key': entry("Manage the keys of the API's callers.", async () => (await import('./api-key/command.ts')).addApiKeyCommand),
    'acme-key': entry('Manage keys for ACME external account binding.', async () => (await import('./acme-key/command.ts')).addAcmeKeyCommand),
  },
  'Running a server:': {
    serve: entry('Run everything in one process, or named services.', async () => (await import('./serve/command.ts')).addServeCommand),
    doctor: entry('Check a server, and say what to do.', async () => (await import('./doctor/command.ts')).addDoctorCommand),
    init: entry("Create a cluster's keys, CA, log and credentials.", async () => (await import('./init/command.ts')).addInitCommand),
    migrate: entry('Bring the database up to this release.', async () => (await import('./migrate/command.ts')).addMigrateCommand),
    cluster: entry('Try the cluster mode on this machine.', async () => (await import('./cluster/command.ts')).addClusterCommand),
    events: entry('Replay the dead letters in Kafka.', async () => (await import('./events/command.ts')).addEventsCommand),
  },
  'Backups:': {
    backup: entry('Write an encrypted copy of the installation.', async () => (await import('./backup/command.ts')).addBackupCommand),
    restore: entry('Load a backup, or move to another database.', async () => (await import('./backup/command.ts')).addRestoreCommand),
    recover: entry('Take back what a restore has lost.', async () => (await import('./backup/command.ts')).addRecoverCommand),
    'backup-key': entry('Make a key for backups.', async () => (await import('./backup/command.ts')).addBackupKeyCommand),
  },
  'This command line:': {
    login: entry('Set up a server elsewhere, for the other commands.', async () => (await import('./login/command.ts')).addLoginCommand),
    logout: entry('Forget the login.', async () => (await import('./login/command.ts')).addLogoutCommand),
    completion: entry('Print the completion script of a shell.', async () => (await import('./completion/command.ts')).addCompletionCommand),
  },
};
