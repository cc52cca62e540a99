import type { Command } from 'commander';
import { setAction } from '../actions.ts';
import { onlineCommand } from '../connection/flags.ts';

// Spelled out, since loading the algorithm table would slow every `--help`.
export const KEY_TYPES =
  'ecdsa-p256, ecdsa-p384, ecdsa-p521, ed25519, rsa, ml-dsa-44, ml-dsa-65, ml-dsa-87, ' +
  'mldsa44-ecdsa-p256, mldsa65-ecdsa-p256, mldsa65-ecdsa-p384, mldsa87-ecdsa-p384';

export function addKeyFlags(command: Command): Command {
  return command
    .option(
      '--alt-type <type>',
      'add an alternative key to a classical one: ml-dsa-44, ml-dsa-65 or ml-dsa-87',
    )
    .option('--bits <bits>', 'the size of an RSA key: 2048, 3072 (the default), 4096, 6144 or 8192')
    .option('--passphrase-file <file>', "a file whose one line is the key file's passphrase");
}

export function addKeyCommand(program: Command): void {
  const key = program.command('key').description("Make private keys, and look after the server's.");
  const generate = key
    .command('generate')
    .description('Write a new private key to a file that only you can read.')
    .requiredOption('--type <type>', KEY_TYPES)
    .requiredOption('--out <file>', 'the key file, which must not exist');
  setAction(
    addKeyFlags(generate),
    [
      'key generate --type ml-dsa-65 --out app.key',
      'key generate --type ecdsa-p256 --alt-type ml-dsa-65 --out app.key',
    ],
    async () => (await import('./generate.ts')).generate,
  );
  setAction(
    onlineCommand(key, 'list', "List the server's keys, and where each half lives."),
    ['key list'],
    async () => (await import('./custody.ts')).list,
  );
  setAction(
    onlineCommand(key, 'rotate-master', "Encrypt the server's keys under a new master key."),
    ['key rotate-master'],
    async () => (await import('./custody.ts')).rotateMaster,
  );
}
