import type { Command } from 'commander';
import type { OutputFlags } from '../actions.ts';

export interface ServerFlags extends OutputFlags {
  readonly dataDir?: string;
  readonly config?: string;
  readonly url?: string;
  readonly root?: string;
  readonly apiKeyFile?: string;
  readonly tokenFile?: string;
  readonly clientCert?: string;
  readonly clientKey?: string;
}

/** No flag takes a secret, which would show in the process list. */
export function withCredentialFlags(command: Command): Command {
  return command
    .option('--api-key-file <file>', 'an API key')
    .option('--token-file <file>', 'an OIDC or service-account token')
    .option('--client-cert <file>', 'a client certificate with its chain')
    .option('--client-key <file>', "the client certificate's private key");
}

/** A subcommand that talks to a server. */
export function onlineCommand(parent: Command, name: string, description: string): Command {
  const command = parent
    .command(name)
    .description(description)
    .optionsGroup('Server options (by default .rootline if it exists, or else the login):')
    .option(
      '--data-dir <directory>',
      "that of a server here, with its administrator's key [ROOTLINE_DATA_DIR]",
    )
    .option('--config <file>', 'a file of settings that names the data directory [ROOTLINE_CONFIG]')
    .option(
      '--url <url>',
      "a server elsewhere; unless it is the login's, it needs one of the credentials below",
    )
    .option('--root <file>', "the roots to trust for the server's HTTPS");
  return withCredentialFlags(command).optionsGroup('Options:');
}
