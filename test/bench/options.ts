import { readFileSync } from 'node:fs';
import { Command, InvalidArgumentError } from 'commander';

export interface Target {
  name: string;
  directory: string;
  /** The PEM roots of its HTTPS; without them, Node's own. */
  ca?: string;
  /** The PEM root that issued chains must end at, where we know it. */
  root?: string;
  domain: string;
  http01Host: string;
  http01Port: number;
  /** Of its process, for the CPU and memory of that and its descendants. */
  pid?: number;
}

export interface Load {
  clients: number;
  count: number;
  warmUp: number;
  seconds: number;
}

const WRONG_USAGE = 2;

export const integer = (least: number, most: number) => (text: string) => {
  if (!/^\d+$/.test(text) || Number(text) < least || Number(text) > most)
    throw new InvalidArgumentError(`It must be a whole number from ${least} to ${most}.`);
  return Number(text);
};

function httpUrl(text: string) {
  if (!/^https?:$/.test(URL.parse(text)?.protocol ?? ''))
    throw new InvalidArgumentError('It must be an HTTP(S) URL.');
  return text;
}

function fileContent(path: string) {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    throw new InvalidArgumentError('It cannot be read.');
  }
}

const repeated =
  <Value>(parse: (text: string) => Value) =>
  (text: string, earlier: Value[] = []) => [...earlier, parse(text)];

export function parseOptions() {
  const command: Command = new Command('npm run bench --')
    .description('Measures complete ACME flows against a fresh Rootline, a fresh Caddy and each --directory.')
    .option('--clients <n>', 'flows in progress at once', integer(1, 1024), 32)
    .option('--count <n>', 'flows measured on each server', integer(1, 100_000), 3000)
    .option('--warm-up <n>', 'flows before the measurement', integer(0, 100_000), 2000)
    .option(
      '--seconds <n>',
      'start no flow later than this into a warm-up or measurement',
      integer(1, 3600),
      60,
    )
    .option('--idle-seconds <n>', 'rest before idle memory is read', integer(0, 600), 10)
    .option('--no-rootline', 'start no Rootline')
    .option('--no-caddy', 'start no Caddy, whose validation needs the right to listen on port 80')
    .option('--floor', 'also measure a server on Node that does only the HTTPS and the cryptography')
    .option('--json', 'print the report as JSON')
    .optionsGroup('Other servers (give an option once for all, or once for each directory):')
    .option('--directory <url>', 'an ACME directory of a server of yours', repeated(httpUrl))
    .option('--name <label>', "its name in the report (default: the URL's host)", repeated(String))
    .option('--ca-file <file>', 'the PEM roots of its HTTPS', repeated(fileContent))
    .option('--domain <name>', 'the DNS name to order (default: localhost)', repeated(String))
    .option('--http01-port <n>', 'the port it validates on (default: 80)', repeated(integer(1, 65_535)))
    .option('--http01-host <address>', 'where to answer it (default: 127.0.0.1)', repeated(String))
    .option('--pid <n>', 'its process on this machine, for CPU and memory', repeated(integer(1, 2 ** 22)))
    .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : WRONG_USAGE))
    .parse();
  const options = command.opts();
  const directories: string[] = options.directory ?? [];

  if (!options.rootline && !options.caddy && !options.floor && directories.length === 0)
    command.error('error: there is no server to measure; give a --directory');
  for (const option of command.options) {
    const values = options[option.attributeName()];
    if (
      Array.isArray(values) &&
      values.length !== directories.length &&
      (values.length > 1 || !directories[0])
    )
      command.error(`error: ${option.long} needs a --directory; give it once for all, or once for each`);
  }

  const peers = directories.map((directory, position): Target => {
    const valueOf = (key: string) => options[key]?.[position] ?? options[key]?.[0];
    return {
      name: valueOf('name') ?? new URL(directory).host,
      directory,
      ca: valueOf('caFile'),
      domain: valueOf('domain') ?? 'localhost',
      http01Host: valueOf('http01Host') ?? '127.0.0.1',
      http01Port: valueOf('http01Port') ?? 80,
      pid: valueOf('pid'),
    };
  });
  const { clients, count, warmUp, seconds, idleSeconds, rootline, json } = options;
  const load: Load = { clients, count, warmUp, seconds };
  return {
    load,
    peers,
    idleSeconds: Number(idleSeconds),
    withRootline: Boolean(rootline),
    withCaddy: Boolean(options.caddy),
    withFloor: Boolean(options.floor),
    json: Boolean(json),
  };
}
