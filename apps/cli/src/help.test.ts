import { Command } from 'commander';
import { expect, it, vi } from 'vitest';
import { addAcmeCommand } from './acme/command.ts';
import { addApiKeyCommand } from './api-key/command.ts';
import { addAttestCommand } from './attest/command.ts';
import { addCertCommand } from './cert/command.ts';
import { addCsrCommand } from './csr/command.ts';
import { addDiceCommand } from './dice/command.ts';
import { addIssuerCommand } from './issuer/command.ts';
import { addKeyCommand } from './key/command.ts';
import { addLogCommand } from './log/command.ts';
import { addProfileCommand } from './profile/command.ts';
import { addReportCommand } from './report/command.ts';
import { addSignCommand, addVerifyCommand } from './signing/artifact-commands.ts';
import { addSigningCommand } from './signing/command.ts';
import { addWitnessCommand } from './witness/command.ts';

// Every command's code comes to this library sooner or later.
vi.mock('@rootline/codec', () => {
  throw new Error("a command's code was loaded for its help");
});

const GROUPS = [
  addAcmeCommand,
  addApiKeyCommand,
  addCertCommand,
  addCsrCommand,
  addDiceCommand,
  addAttestCommand,
  addIssuerCommand,
  addKeyCommand,
  addLogCommand,
  addProfileCommand,
  addReportCommand,
  addSignCommand,
  addVerifyCommand,
  addSigningCommand,
  addWitnessCommand,
];
const leavesOf = (command: Command): Command[] =>
  command.commands.length > 0 ? command.commands.flatMap(leavesOf) : [command];

function newProgram() {
  const program = new Command('rootline').option('--json').exitOverride();
  for (const add of GROUPS) add(program);
  return program;
}

it('gives every command examples that parse, without loading its code', () => {
  for (const [position, command] of leavesOf(newProgram()).entries()) {
    let help = '';
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
    const examples = help.match(/(?<=^ {2}rootline )[^>|\n]+/gm) ?? [];
    expect(examples, command.name()).not.toEqual([]);
    for (const example of examples) {
      const program = newProgram();
      const action = vi.fn();
      leavesOf(program)[position]!.action(action);
      program.parse(example.trim().split(' '), { from: 'user' });
      expect(action, example).toHaveBeenCalledOnce();
    }
  }
});
