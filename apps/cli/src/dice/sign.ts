import { compressInput } from '@rootline/dice';
import { readBytes } from '../input/files.ts';
import { fields, printResult } from '../output.ts';
import { prepareOutput } from '../signing/out-file.ts';
import type { LeafFlags } from './flags.ts';
import { readLayers } from './layer-file.ts';
import { assertNodeAtEnd, DIGITAL_SIGNATURE, readChainAbove, styleOf } from './links.ts';
import { askFor, connectNode } from './node.ts';
import { PUBLIC_MODE } from './out-file.ts';

// It leaves room in one request for the longest path and a name.
const MAX_MESSAGE_BYTES = 500 * 1024;

export async function sign(
  flags: LeafFlags & { readonly out: string },
  file: string,
  layerFiles: readonly string[],
): Promise<void> {
  const { name, out } = flags;
  const message = await readBytes(file, MAX_MESSAGE_BYTES);
  const path = (await readLayers(layerFiles)).map(compressInput);
  const above = flags.above === undefined ? undefined : await readChainAbove(flags.above);
  const { keyType, subjectKeyType } = styleOf(flags, above);
  const write = await prepareOutput(out, { mode: PUBLIC_MODE }, [file]);
  using node = await connectNode(flags);
  if (above) await assertNodeAtEnd(node, above);
  await write(
    await askFor(node, 'signature', {
      operation: 'sign',
      subjectKeyType,
      path,
      name,
      keyUsage: DIGITAL_SIGNATURE,
      message,
    }),
  );
  printResult(flags.json, { file: out, keyType }, fields({ Signature: out, 'Key type': keyType }));
}
