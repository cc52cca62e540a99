import { realpath, stat } from 'node:fs/promises';
import { bytesEqual } from '@rootline/codec';
import type { PublicKey } from '@rootline/crypto';
import {
  compressInput,
  type DiceCertificate,
  type DiceChain,
  DiceError,
  diceId,
  type DiceInput,
  REQUEST_TYPES,
  writeDiceChain,
} from '@rootline/dice';
import { ask, type Exchange } from '@rootline/dice-node/client';
import { codeOf, messageOf, PkiError } from '@rootline/errors';
import { writeDurably, writing } from '@rootline/platform/files';
import { misuse } from '../actions.ts';
import { parseWholeNumber } from '../input/choices.ts';
import { readInput, unreadable } from '../input/files.ts';
import { tryLock } from '../installation/lock.ts';
import { count, fields, printResult } from '../output.ts';
import type { NodeFlags, StyleFlags } from './flags.ts';
import { parseLayer } from './layer-file.ts';
import {
  certifyLayer,
  extended,
  isSameKey,
  keysOf,
  outOfStep,
  placeOfNode,
  readChainAbove,
  rootChain,
  styleOf,
  verifyLinks,
} from './links.ts';
import { askFor, connectNode } from './node.ts';
import { PUBLIC_MODE } from './out-file.ts';

interface Flags extends NodeFlags, StyleFlags {
  readonly chain: string;
  readonly repeat?: string;
}

type Save = (chain: DiceChain) => Promise<void>;

/** As far as a certificate can show it: the hidden input is in none. */
function isOfLayer({ measurements }: DiceCertificate, layer: DiceInput): boolean {
  const visible = compressInput({ ...layer, hidden: undefined });
  return measurements.some(({ input }) => input && bytesEqual(compressInput(input), visible));
}

async function promoteNode(node: Exchange, layer: DiceInput, expected: PublicKey): Promise<void> {
  let place: number;
  try {
    await ask(node, { operation: 'promote', context: compressInput(layer) });
    place = await placeOfNode(node, [expected]);
  } catch (error) {
    if (codeOf(error) !== 'UNAVAILABLE') throw error;
    throw new PkiError(
      'UNAVAILABLE',
      `${messageOf(error)}; it may have been promoted, and the same command is safe to run again`,
    );
  }
  if (place < 0)
    throw outOfStep(
      'the node was promoted, but by another caller too, so the chain does not lead to its key',
    );
}

/**
 * The node's key says how far along the chain it is. A certificate beyond that is left from a run
 * that was cut short, or from before the node's restart.
 */
export async function advance(
  node: Exchange,
  saved: DiceChain | undefined,
  layer: DiceInput,
  { repeat, save, ...flags }: StyleFlags & { repeat: number; save: Save },
): Promise<{ promoted: boolean; rootId: string; id: string }> {
  const style = styleOf(flags, saved);
  const chain = saved ?? (await rootChain(node, style));
  const keys = keysOf(chain);
  const place = await placeOfNode(node, keys);
  const [present, next] = [keys[place], keys[place + 1]];
  if (!present)
    throw outOfStep(
      "the node's present key is not in the chain, so it has another root or was promoted without this file; check --chain",
    );
  const rootId = diceId(keys[0] as PublicKey);
  const passed = chain.certificates.slice(0, chain.rootKey ? place : place + 1);
  const times = passed.filter((certificate) => isOfLayer(certificate, layer)).length;
  if (times > repeat) return { promoted: false, rootId, id: diceId(present) };
  // Otherwise a second run would promote again.
  if (times < repeat)
    throw outOfStep(`the node was promoted by this layer ${count(times, 'time')}, so --repeat is too high`);

  const certificate = await certifyLayer(
    node,
    present,
    [],
    layer,
    next ? styleOf({}, { rootKey: next, certificates: [] }) : style,
  );
  if (next && !isSameKey(next, certificate.publicKey))
    throw outOfStep(
      'the chain goes on with another layer, which the node has not reached; promote by that one, or start a new chain file if the node is at its root',
    );
  if (!next) verifyLinks(extended(chain, certificate));
  // Also when nothing is new: the run that wrote the file may have died before it was on the disk.
  await save(next ? chain : extended(chain, certificate));
  await promoteNode(node, layer, certificate.publicKey);
  return { promoted: true, rootId, id: diceId(certificate.publicKey) };
}

/** Undefined if it is absent or empty. */
async function readSaved(file: string): Promise<DiceChain | undefined> {
  const old = await stat(file).catch((error: unknown) => {
    if (codeOf(error) !== 'ENOENT') throw unreadable(file, error);
  });
  if (old && !old.isFile())
    throw new PkiError('FILE_UNWRITABLE', `${file} is not a regular file; choose another name`);
  return old?.size ? readChainAbove(file) : undefined;
}

export async function promote(flags: Flags, layerFile: string): Promise<void> {
  if (flags.chain === '' || flags.chain === '-') throw misuse("--chain takes a file's name");
  const repeat = parseWholeNumber('--repeat', flags.repeat ?? '0', 0, 63);
  const layer = await readInput(layerFile, parseLayer);
  using node = await connectNode(flags);
  const { requestTypes } = await askFor(node, 'capabilities', { operation: 'capabilities' });
  if (!requestTypes.includes(REQUEST_TYPES.promote)) throw new DiceError('forbidden');

  const file = await realpath(flags.chain).catch(() => flags.chain);
  using lock = await writing(`${file}.lock`, () => Promise.resolve(tryLock(`${file}.lock`)));
  if (!lock) throw outOfStep(`another promotion is using ${file}; run this again when it has ended`);
  const save: Save = (chain) =>
    writing(file, () => writeDurably(file, writeDiceChain(chain), { mode: PUBLIC_MODE }));
  const result = await advance(node, await readSaved(file), layer, { ...flags, repeat, save });
  const verdict = result.promoted
    ? 'The node is promoted.'
    : 'The node was promoted by this layer before, so nothing was done; see --repeat.';
  const facts = fields({ Chain: flags.chain, 'Root ID': result.rootId, 'Present ID': result.id });
  printResult(flags.json, { ...result, file: flags.chain }, `${verdict}\n${facts}`);
}
