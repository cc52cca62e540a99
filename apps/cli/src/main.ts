import { EXIT, runMain, usageError } from '@rootline/platform/exit';
import { Command, CommanderError } from 'commander';
import { addAcmeCommand } from './acme/command.ts';
import { addAcmeKeyCommand } from './acme-key/command.ts';
import { addApiKeyCommand } from './api-key/command.ts';
import { addAttestCommand } from './attest/command.ts';
import { addCertCommand } from './cert/command.ts';
import { addClusterCommand } from './cluster/command.ts';
import { addConsoleCommand } from './console/command.ts';
import { addCsrCommand } from './csr/command.ts';
import { addDeviceCommand } from './device/command.ts';
import { addDiceCommand } from './dice/command.ts';
import { addEventsCommand } from './events/command.ts';
import { addInitCommand } from './init/command.ts';
import { addIssuerCommand } from './issuer/command.ts';
import { addKeyCommand } from './key/command.ts';
import { addLogCommand } from './log/command.ts';
import { addProfileCommand } from './profile/command.ts';
import { addReportCommand } from './report/command.ts';
import { addServeCommand } from './serve/command.ts';
import { addSignCommand, addVerifyCommand } from './signing/artifact-commands.ts';
import { addSigningCommand } from './signing/command.ts';
import { addWitnessCommand } from './witness/command.ts';

const program = new Command('rootline')
  .description('A private PKI for the move to post-quantum cryptography.')
  .option('--json', 'print results and errors as JSON')
  .configureHelp({ showGlobalOptions: true })
  .configureOutput({ outputError: () => undefined })
  .exitOverride();

const COMMANDS = [
  addServeCommand,
  addConsoleCommand,
  addKeyCommand,
  addCsrCommand,
  addCertCommand,
  addAcmeCommand,
  addDeviceCommand,
  addSignCommand,
  addVerifyCommand,
  addSigningCommand,
  addLogCommand,
  addReportCommand,
  addIssuerCommand,
  addProfileCommand,
  addApiKeyCommand,
  addAcmeKeyCommand,
  addDiceCommand,
  addAttestCommand,
  addWitnessCommand,
  addInitCommand,
  addClusterCommand,
  addEventsCommand,
];
for (const add of COMMANDS) add(program);

await runMain(() =>
  program.parseAsync().catch((error: unknown) => {
    if (!(error instanceof CommanderError)) throw error;
    if (!error.code.startsWith('commander.help')) throw usageError(error.message.replace(/^error: /, ''));
    if (error.exitCode !== 0) process.exitCode = EXIT.usage;
  }),
);
