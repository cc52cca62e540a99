import { FORMATS, KEY_TYPE_NAMES, KEY_TYPES, REQUEST_TYPES } from '@rootline/dice';
import { fields, printResult } from '../output.ts';
import type { NodeFlags } from './flags.ts';
import { askFor, connectNode } from './node.ts';

/** A newer node's numbers are shown as they are. */
function namesOf(numbers: readonly number[], known: Record<string, number>): string[] {
  return numbers.map((number) => Object.keys(known).find((name) => known[name] === number) ?? String(number));
}

export async function capabilities(flags: NodeFlags): Promise<void> {
  using node = await connectNode(flags);
  const offered = await askFor(node, 'capabilities', { operation: 'capabilities' });
  const result = {
    operations: namesOf(offered.requestTypes, REQUEST_TYPES),
    keyTypes: namesOf(
      offered.keyTypes,
      Object.fromEntries(KEY_TYPE_NAMES.map((name) => [name, KEY_TYPES[name].number])),
    ),
    formats: namesOf(offered.formats, FORMATS),
    maxDepth: offered.maxDepth,
    maxRequestBytes: offered.maxRequestBytes,
  };
  const text = fields({
    Operations: result.operations.join(', '),
    'Key types': result.keyTypes.join(', '),
    Formats: result.formats.join(', '),
    'Longest path': String(result.maxDepth),
    'Largest request': `${result.maxRequestBytes} bytes`,
  });
  printResult(flags.json, result, text);
}
