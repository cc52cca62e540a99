import { join } from 'node:path';
import { type Config, servesOnlyThisMachine, isLocalhostName } from '@rootline/platform';
import type { DataDirectory } from '../installation/data-directory.ts';
import type { Endpoints } from '../installation/endpoints.ts';
import { readRoot } from '../installation/public-files.ts';
import { printResult } from '../output.ts';

function shellQuote(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

const FIRST_UNPRIVILEGED_PORT = 1024;

function certbotCommand(config: Config, acmeUrl: string, rootFile: string, name: string): string {
  // Inside the data directory, so that certbot's account goes when its CA does.
  const state = shellQuote(join(config.dataDir, 'certbot'));
  const needsRoot = config.acmeHttp01Port < FIRST_UNPRIVILEGED_PORT && process.getuid?.() !== 0;
  return [
    `${needsRoot ? 'sudo env ' : ''}REQUESTS_CA_BUNDLE=${shellQuote(rootFile)} certbot certonly`,
    `--server ${shellQuote(acmeUrl)} --standalone --http-01-port ${config.acmeHttp01Port} -d ${name}`,
    ...(isLocalhostName(name) ? ['--http-01-address 127.0.0.1'] : []),
    '--non-interactive --agree-tos --register-unsafely-without-email',
    `--config-dir ${state} --work-dir ${state} --logs-dir ${state}`,
  ].join(' ');
}

export async function printBanner(
  config: Config,
  directory: DataDirectory,
  endpoints: Endpoints,
  json: boolean | undefined,
): Promise<void> {
  const root = await readRoot(directory);
  // Validation reaches loopback only on a server that is for this machine alone.
  const name = servesOnlyThisMachine(config.host, endpoints.ca) ? 'localhost' : '"$(hostname -f)"';
  const certbot = certbotCommand(config, endpoints.acme, root.file, name);
  const text = `
Rootline is ready.

  ACME directory    ${endpoints.acme}
  Transparency log  ${endpoints.log}checkpoint
  Root certificate  ${root.file}
  Root SHA-256      ${root.fingerprint}

Get a first certificate from another terminal:

  ${certbot}

For a link to the web console, run: rootline console
`;
  printResult(json, { ...endpoints, root: root.file, fingerprint: root.fingerprint, certbot }, text);
}
