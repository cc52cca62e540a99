import { toHex } from '@rootline/codec';
import {
  assertLeafSignature,
  diceId,
  type DiceQuery,
  readDiceChain,
  readDiceRoot,
  type VerifiedDiceChain,
  verifyDiceChain,
} from '@rootline/dice';
import { PkiError } from '@rootline/errors';
import { misuse, type OutputFlags } from '../actions.ts';
import { MAX_FILE_BYTES, readBytes, readInput } from '../input/files.ts';
import { fields, printResult } from '../output.ts';
import { parseHex } from './hex.ts';
import { describeMeasurement, measurementFields } from './measurements.ts';
import { parsePolicy, type PolicyFlags } from './policy.ts';

interface Flags extends OutputFlags, PolicyFlags {
  readonly rootId?: string;
  readonly root?: string;
  readonly challenge?: string;
  readonly message?: string;
  readonly signature?: string;
}

const ID_LENGTH = 20;

async function rootOf({ rootId, root }: Flags): Promise<DiceQuery['root']> {
  if (rootId !== undefined && root === undefined)
    return { id: toHex(parseHex('--root-id', rootId, [ID_LENGTH])) };
  if (root !== undefined && rootId === undefined) return { key: await readInput(root, readDiceRoot) };
  throw misuse('a chain proves nothing without its root; give either --root-id or --root');
}

async function check(flags: Flags, file: string): Promise<VerifiedDiceChain> {
  const { message, signature } = flags;
  if ((message === undefined) !== (signature === undefined))
    throw misuse('--message and --signature belong together; give both');
  const policy = parsePolicy(flags);
  const challenge = flags.challenge === undefined ? undefined : parseHex('--challenge', flags.challenge);
  const root = await rootOf(flags);
  const verified = verifyDiceChain(await readInput(file, readDiceChain), { root, policy, challenge });
  if (message !== undefined && signature !== undefined)
    assertLeafSignature(
      verified,
      await readBytes(message, MAX_FILE_BYTES),
      await readBytes(signature, MAX_FILE_BYTES),
    );
  return verified;
}

export async function verify(flags: Flags, file: string): Promise<void> {
  const { rootId, leaf, weakestAlgorithm, postQuantum, ...verified } = await check(flags, file).catch(
    (error: unknown) => {
      if (flags.json && error instanceof PkiError && error.code !== 'USAGE')
        printResult(true, { valid: false, code: error.code, message: error.message }, '');
      throw error;
    },
  );
  const layers = verified.layers.map((layer) => ({
    certificate: layer.position + 1,
    ...describeMeasurement(layer),
  }));
  const leafId = diceId(leaf.publicKey);
  const [freshnessChecked, signatureChecked] = [flags.challenge !== undefined, flags.signature !== undefined];
  const text = [
    'The chain is valid.',
    fields({ 'Root ID': rootId, 'Leaf ID': leafId, 'Weakest algorithm': weakestAlgorithm }),
    ...layers.map((layer, at) =>
      fields({ [`Layer ${at + 1}`]: `certificate ${layer.certificate}`, ...measurementFields(layer) }),
    ),
    ...(layers.length === 0 ? ['It measures no layer.'] : []),
    postQuantum ? 'The chain is post-quantum.' : 'The chain is not post-quantum.',
    ...(signatureChecked ? ['Its last key signed the message.'] : []),
    freshnessChecked
      ? 'It carries the challenge.'
      : 'Freshness was not checked, so this may be an old copy; add --challenge.',
  ];
  const result = {
    valid: true,
    rootId,
    leafId,
    layers,
    weakestAlgorithm,
    postQuantum,
    freshnessChecked,
    signatureChecked,
  };
  printResult(flags.json, result, text.join('\n'));
}
