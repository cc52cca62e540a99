import type { Command } from 'commander';
import { collect, type OutputFlags, setAction } from '../actions.ts';

export interface WitnessFlags extends OutputFlags {
  readonly stateDir: string;
  readonly name?: string;
  readonly trust?: string;
  readonly log?: readonly string[];
  readonly host: string;
  readonly port: string;
  readonly publicUrl?: string;
  readonly tlsCert?: string;
  readonly tlsKey?: string;
}

export function addWitnessCommand(program: Command): void {
  setAction(
    program
      .command('witness')
      .description('Cosign the checkpoints of logs that only grow. Needs no database.')
      .requiredOption('--state-dir <directory>', 'where its keys and the last checkpoints are kept')
      .option('--name <name>', 'its name in signatures, such as audit.example.com/w1; for the first start')
      .option('--trust <file>', "a Rootline's trust.json, read again when it changes")
      .option(
        '--log <key>',
        "another log's verifier key, then its origin if that differs; may be repeated",
        collect,
      )
      .option('--host <address>', 'the address to listen on', '127.0.0.1')
      .option('--port <port>', '0 picks a free one', '7380')
      .option('--public-url <url>', 'where logs reach it, for the configuration that it prints')
      .option('--tls-cert <file>', 'serve HTTPS with this chain, read again when it changes')
      .option('--tls-key <file>', 'its private key'),
    [
      'witness --state-dir witness --name audit.example.com/w1 --trust trust.json',
      'witness --state-dir witness --trust trust.json --host 0.0.0.0 --public-url https://audit.example.com:7380 --tls-cert tls.pem --tls-key tls.key',
    ],
    async () => (await import('./run.ts')).runWitness,
  );
}
