import { decodeText } from '@rootline/codec';
import {
  compressInput,
  type DiceChain,
  diceId,
  type DiceInput,
  readDiceChain,
  writeDiceChain,
} from '@rootline/dice';
import type { Exchange } from '@rootline/dice-node/client';
import { misuse } from '../actions.ts';
import { fields, printMessage, printResult } from '../output.ts';
import type { LeafFlags } from './flags.ts';
import { parseHex } from './hex.ts';
import { readLayers } from './layer-file.ts';
import {
  assertNodeAtEnd,
  certify,
  certifyLayer,
  DIGITAL_SIGNATURE,
  extended,
  lastKeyOf,
  readChainAbove,
  rootChain,
  type Style,
  styleOf,
  typeNumberOf,
  verifyLinks,
} from './links.ts';
import { connectNode } from './node.ts';
import { prepareReplacing, PUBLIC_MODE } from './out-file.ts';

interface Flags extends LeafFlags {
  readonly challenge?: string;
  readonly out?: string;
}

export async function buildChain(
  node: Exchange,
  top: DiceChain,
  layers: readonly DiceInput[],
  leaf: Style & { name: string; challenge: Uint8Array },
): Promise<DiceChain> {
  const path = layers.map(compressInput);
  let built = top;
  for (const [depth, layer] of layers.entries())
    built = extended(built, await certifyLayer(node, lastKeyOf(built), path.slice(0, depth), layer, leaf));
  for (const operation of ['ecaCertificate', 'endEntityCertificate'] as const) {
    const issuerKeyType = typeNumberOf(lastKeyOf(built));
    built = extended(
      built,
      await certify(node, { ...leaf, operation, issuerKeyType, path, keyUsage: DIGITAL_SIGNATURE }),
    );
  }
  return built;
}

/** The chain of a promotion ends in a CA, and cannot be made again. */
const isOfEndEntity = (old: Uint8Array): boolean => {
  const [eca, leaf] = readDiceChain(old).certificates.slice(-2);
  return eca?.pathLength === 0 && leaf?.mayCertify === false;
};

export async function chain(flags: Flags, layerFiles: readonly string[]): Promise<void> {
  const out = flags.out === '-' ? undefined : flags.out;
  const challenge = flags.challenge === undefined ? undefined : parseHex('--challenge', flags.challenge);
  const layers = await readLayers(layerFiles);
  const above = flags.above === undefined ? undefined : await readChainAbove(flags.above);
  const style = styleOf(flags, above);
  const write = out === undefined ? undefined : await prepareReplacing(out, PUBLIC_MODE, isOfEndEntity);
  using node = await connectNode(flags);
  if (above) await assertNodeAtEnd(node, above);
  const top = above ?? (await rootChain(node, style));
  const built = await buildChain(node, top, layers, {
    ...style,
    name: flags.name,
    challenge: challenge ?? new Uint8Array(),
  });

  const bytes = writeDiceChain(built);
  const { rootId, leaf, weakestAlgorithm, postQuantum } = verifyLinks(readDiceChain(bytes), challenge);
  const isPem = built.certificates.every(({ format }) => format === 'x509');
  const result = {
    rootId,
    leafId: diceId(leaf.publicKey),
    keyType: style.keyType,
    weakestAlgorithm,
    postQuantum,
  };
  if (write) {
    await write(bytes);
    const text = fields({
      Chain: out,
      'Root ID': rootId,
      'Leaf ID': result.leafId,
      'Key type': style.keyType,
    });
    printResult(flags.json, { ...result, file: out }, text);
  } else if (flags.json) {
    printResult(true, { ...result, chain: isPem ? decodeText(bytes) : bytes.toBase64() }, '');
  } else {
    if (!isPem && process.stdout.isTTY)
      throw misuse('a chain with COSE in it is binary; add --out, or redirect the output');
    process.stdout.write(bytes);
    printMessage(`Root ID: ${rootId}`);
  }
}
