import { readHeads } from '@rootline/audit';
import { printResult, shortTime, table } from '../output.ts';
import type { ReaderFlags } from './flags.ts';
import { describeHead, keepingEvidence } from './outcome.ts';
import { openSource } from './source.ts';
import { readTrust } from './trust.ts';

export async function trees(flags: ReaderFlags): Promise<void> {
  const trust = await readTrust(flags);
  using source = await openSource(flags, trust);
  const heads = await keepingEvidence(source, flags, () => readHeads({ source, trust }));
  const rows = heads.map(({ tree, size, timestamp }) => [
    tree.name,
    tree.frozen ? 'frozen' : 'active',
    size,
    shortTime(new Date(timestamp)),
    tree.origin,
  ]);
  printResult(
    flags.json,
    { items: heads.map(describeHead) },
    table([['TREE', 'STATE', 'SIZE', 'SIGNED', 'ORIGIN'], ...rows]),
  );
}
