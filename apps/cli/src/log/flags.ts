import type { Command } from 'commander';
import { collect } from '../actions.ts';
import { onlineCommand, type ServerFlags } from '../connection/flags.ts';

export interface ReaderFlags extends ServerFlags {
  readonly trust?: string;
}

export interface AuditFlags extends ReaderFlags {
  readonly maxAge?: string;
  readonly grace?: string;
  readonly full?: boolean;
  readonly evidence?: string;
}

export interface WitnessFlags {
  readonly witness?: string[];
  readonly quorum?: string;
}

/** A subcommand that reads the public log, and needs a credential only if the log asks for one. */
export function readerCommand(parent: Command, name: string, description: string): Command {
  const command = onlineCommand(parent, name, description);
  for (const option of command.options.filter(({ long }) => long === '--url'))
    option.description = "a server, one of its trees, a mirror, or an export's directory";
  return command.option(
    '--trust <file>',
    "the installation's trust.json (default the data directory's, or the login's)",
  );
}

export function withAuditFlags(command: Command): Command {
  return command
    .option('--max-age <duration>', 'of a checkpoint or a cosignature (default 1h)')
    .option('--grace <duration>', 'how long the trees and the CRLs may disagree (default 10m)')
    .option('--full', 'read the entries that were verified before, too')
    .option('--evidence <file>', 'where to write the evidence of misbehaviour');
}

export function withWitnessFlags(command: Command): Command {
  return command
    .option('--witness <vkey>', "a witness's verifier key, or a file of them; may be repeated", collect)
    .option('--quorum <count>', 'how many of the witnesses must have cosigned (default all)');
}
