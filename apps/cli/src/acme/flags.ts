import type { Command } from 'commander';
import { collect, type OutputFlags } from '../actions.ts';

const DEFAULT_STATE_DIR = '.rootline-acme';

export interface StateFlags extends OutputFlags {
  readonly stateDir: string;
}

export interface AcmeFlags extends StateFlags {
  readonly directory?: string;
  readonly root?: string;
  readonly dataDir?: string;
  readonly config?: string;
}

export interface AccountKeyFlags {
  readonly accountType?: string;
  readonly accountKey?: string;
}

export interface RegistrationFlags extends AccountKeyFlags {
  readonly contact?: readonly string[];
  readonly agreeTerms?: boolean;
  readonly eabId?: string;
  readonly eabSecretFile?: string;
  readonly eabSecretEnv?: string;
}

export interface ChallengeFlags {
  readonly challenge?: readonly string[];
  readonly listenAddress?: string;
  readonly httpPort?: string;
  readonly tlsPort?: string;
  readonly webroot?: string;
  readonly dnsHook?: string;
}

export function stateCommand(parent: Command, name: string, description: string): Command {
  return parent
    .command(name)
    .description(description)
    .option(
      '--state-dir <directory>',
      'where the account, keys and certificates are kept',
      DEFAULT_STATE_DIR,
    );
}

export function acmeCommand(parent: Command, name: string, description: string): Command {
  return stateCommand(parent, name, description)
    .optionsGroup("Server options (by default as registered, or else the data directory's or the login's):")
    .option('--directory <url>', "an ACME server's directory")
    .option('--root <file>', "the roots to trust for the server's HTTPS")
    .option('--data-dir <directory>', 'that of a Rootline server here [ROOTLINE_DATA_DIR]')
    .option('--config <file>', 'a file of settings that names the data directory [ROOTLINE_CONFIG]')
    .optionsGroup('Options:');
}

export function addAccountKeyFlags(command: Command): Command {
  return command
    .option(
      '--account-type <type>',
      'of a new account key: ml-dsa-65 (the default), ml-dsa-44, ml-dsa-87, ecdsa-p256, ecdsa-p384, ecdsa-p521, ed25519 or rsa',
    )
    .option('--account-key <file>', 'an account key that you have');
}

export function addRegistrationFlags(command: Command): Command {
  return addAccountKeyFlags(command.optionsGroup('Account options:'))
    .option('--contact <address>', 'an email address or a URL; may be repeated', collect)
    .option('--agree-terms', "agree to the server's terms of service")
    .option('--eab-id <id>', 'the id of an external account key')
    .option('--eab-secret-file <file>', 'a file with its secret, in base64url or base64')
    .option('--eab-secret-env <variable>', 'the name of an environment variable with its secret')
    .optionsGroup('Options:');
}

export function addChallengeFlags(command: Command): Command {
  return command
    .optionsGroup('Challenge options:')
    .option(
      '--challenge <type>',
      'http-01, tls-alpn-01, dns-01 or dns-account-01; may be repeated, the preferred first. By default it follows from the flags below, or is http-01',
      collect,
    )
    .option('--listen-address <ip>', 'of the http-01 and tls-alpn-01 listeners (default every address)')
    .option('--http-port <port>', 'of the http-01 listener (default 80)')
    .option('--tls-port <port>', 'of the tls-alpn-01 listener (default 443)')
    .option('--webroot <directory>', "answer http-01 by a file under a running web server's root")
    .option(
      '--dns-hook <program>',
      'run as PROGRAM present|cleanup RECORD VALUE, to add and remove a TXT record',
    )
    .optionsGroup('Options:');
}
