import type { Command } from 'commander';
import { collect, setAction } from '../actions.ts';
import { FORMAT_FLAG, KEY_TYPE_FLAG, nodeCommand, withLeafFlags } from './flags.ts';

const MODES = 'normal, debug, recovery or not-configured';
const CHAIN = ['<file>', 'a chain in PEM, DER or CBOR, or an Android handover; - for stdin'] as const;

function addMeasure(dice: Command): void {
  setAction(
    dice
      .command('measure')
      .description('Hash files into a layer, and show its context. Works offline.')
      .argument('<file...>', "the layer's code, of any size; their order counts; - for stdin")
      .option('--out <layer>', 'replaces only another layer (default stdout)')
      .option('--mode <mode>', MODES, 'normal')
      .option('--component-name <name>', 'for an Android configuration descriptor')
      .option('--component-version <version>', 'the same')
      .option('--security-version <number>', 'the same')
      .option('--configuration-file <file>', 'or a descriptor of your own, as exact bytes')
      .option('--authority-file <file>', 'what vouches for the code, such as a public key, as exact bytes')
      .option('--hidden-file <file>', 'a secret that changes the keys; the layer is then secret too')
      .option('--profile-name <name>', 'such as android.18'),
    ['dice measure kernel initrd --component-name os --security-version 7 --out os.json'],
    async () => (await import('./measure.ts')).measure,
  );
}

function addNodeCommands(dice: Command): void {
  setAction(
    nodeCommand(dice, 'promote', "Add a layer's certificate to a chain, then move the node to it for good.")
      .argument('<layer>', 'as `dice measure` wrote it')
      .requiredOption('--chain <file>', 'made or extended; keep it, since the node cannot give it again')
      .option('--repeat <number>', 'promote by a layer that the chain has already: 1 for its first repeat')
      .option(...KEY_TYPE_FLAG)
      .option(...FORMAT_FLAG),
    ['dice promote os.json --chain boot.pem --socket /run/dice.sock'],
    async () => (await import('./promote.ts')).promote,
  );
  setAction(
    withLeafFlags(nodeCommand(dice, 'chain', 'Build a chain from the root to an end-entity key.'))
      .option('--challenge <hex>', "a verifier's nonce, which shows that the chain is fresh")
      .option(...FORMAT_FLAG)
      .option('--out <file>', "replaces only another end entity's chain (default stdout)"),
    ['dice chain app.json --above boot.pem --challenge 8f3a61c2d4e5b709 --out chain.pem'],
    async () => (await import('./chain.ts')).chain,
  );
  setAction(
    withLeafFlags(
      nodeCommand(
        dice,
        'sign',
        'Sign with the key that `dice chain` certifies for the same layers and flags.',
      ).argument('<file>', 'the message, as exact bytes, up to 500 KiB; - for stdin'),
    ).requiredOption('--out <signature>', 'a new file'),
    ['dice sign report.txt app.json --above boot.pem --out report.sig'],
    async () => (await import('./sign.ts')).sign,
  );
  setAction(
    nodeCommand(dice, 'capabilities', 'Show what the node offers this caller.'),
    [
      'dice capabilities --address device.example.com:9444 --ca-file roots.pem --client-cert me.pem --client-key me.key',
    ],
    async () => (await import('./capabilities.ts')).capabilities,
  );
}

function addReaders(dice: Command): void {
  setAction(
    dice
      .command('inspect')
      .description('Show a chain without verifying it. Works offline.')
      .argument(...CHAIN),
    ['dice inspect chain.pem'],
    async () => (await import('./inspect.ts')).inspect,
  );
  setAction(
    dice
      .command('verify')
      .description('Check a chain against a known root, and every layer against a policy. Works offline.')
      .argument(...CHAIN)
      .option('--root-id <hex>', "the ID of the device's root key")
      .option('--root <file>', 'or that key, or its certificate')
      .option('--mode <mode>', `an allowed mode: ${MODES} (default normal); may be repeated`, collect)
      .option('--any-mode', 'allow every mode')
      .option('--code-hash <hex>', 'an allowed code hash; may be repeated', collect)
      .option('--authority-hash <hex>', 'an allowed authority hash; may be repeated', collect)
      .option(
        '--min-security-version <[name=]number>',
        'of every layer, or of one component; may be repeated',
        collect,
      )
      .option('--challenge <hex>', 'the nonce that the last certificate must carry')
      .option('--message <file>', 'what the last key must have signed')
      .option('--signature <file>', 'as `dice sign` wrote it'),
    [
      'dice verify chain.pem --root-id 5d0c7e1b9a3f48c6e2b7d09a41f3c85e6b2a9d17',
      'dice verify chain.pem --root root.pem --min-security-version os=7 --message report.txt --signature report.sig',
    ],
    async () => (await import('./verify.ts')).verify,
  );
}

export function addDiceCommand(program: Command): void {
  const dice = program.command('dice').description('Measure layers, use a DICE node, and verify its chains.');
  for (const add of [addMeasure, addNodeCommands, addReaders]) add(dice);
}
