import type { Command } from 'commander';
import type { OutputFlags } from '../actions.ts';

export const DEFAULT_KEY_TYPE = 'mldsa65-ecdsa-p256';

export interface NodeFlags extends OutputFlags {
  readonly socket?: string;
  readonly address?: string;
  readonly caFile?: string;
  readonly clientCert?: string;
  readonly clientKey?: string;
}

export interface StyleFlags {
  readonly keyType?: string;
  readonly format?: string;
}

export interface LeafFlags extends NodeFlags, StyleFlags {
  readonly above?: string;
  readonly name: string;
}

/** A subcommand that talks to a node. */
export function nodeCommand(parent: Command, name: string, description: string): Command {
  return parent
    .command(name)
    .description(description)
    .optionsGroup('Node options:')
    .option('--socket <path>', "the node's Unix socket [ROOTLINE_DICE_SOCKET]")
    .option('--address <host:port>', 'or its gRPC port, which needs the three files below')
    .option('--ca-file <file>', "the roots to trust for the node's TLS certificate")
    .option('--client-cert <file>', 'a client certificate with its chain')
    .option('--client-key <file>', "the client certificate's private key")
    .optionsGroup('Options:');
}

export const KEY_TYPE_FLAG = [
  '--key-type <type>',
  `one that \`dice capabilities\` lists (default that of the chain above, else ${DEFAULT_KEY_TYPE})`,
] as const;

export const FORMAT_FLAG = [
  '--format <format>',
  'x509 or cose (default that of the chain above, else x509)',
] as const;

/** `chain` and `sign` share them, so that the same words name the same key. */
export function withLeafFlags(command: Command): Command {
  return command
    .argument('[layer...]', "layer files below the node's present root, from the top down")
    .option('--above <chain>', 'the chain that `dice promote` wrote')
    .option('--name <name>', 'picks one of the end-entity keys; it is in no certificate', '')
    .option(...KEY_TYPE_FLAG);
}
