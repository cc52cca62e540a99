import type { Command } from 'commander';
import { collect } from '../actions.ts';
import { onlineCommand, type ServerFlags } from '../connection/flags.ts';

export interface AccountFlags extends ServerFlags {
  readonly account?: string;
}

export interface KeyFlags extends AccountFlags {
  readonly key?: string;
}

export interface AttachmentFlags {
  readonly sbom?: string[];
  readonly provenance?: string[];
  readonly attach?: string[];
}

export function accountCommand(parent: Command, name: string, description: string): Command {
  return onlineCommand(parent, name, description).option(
    '--account <name>',
    'default your only account, or for an admin "default"',
  );
}

export function keyCommand(parent: Command, name: string, description: string): Command {
  return accountCommand(parent, name, description).option(
    '--key <name>',
    `default the account's only key, or else "default"`,
  );
}

export function withAttachmentFlags(command: Command, purpose: string): Command {
  return command
    .option('--sbom <file>', `a bill of materials ${purpose}`, collect)
    .option('--provenance <file>', `a record of the build ${purpose}`, collect)
    .option('--attach <kind=file>', `any other file ${purpose}; each may be repeated`, collect);
}
