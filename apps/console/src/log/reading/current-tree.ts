import { type Head, headOf, readHead, reconcile, stalenessOf, VerifiedTree } from '@rootline/audit/reading';
import { toHex } from '@rootline/codec';
import { logId, type TrustedTree } from '@rootline/tlog';
import { formatCount, formatTime } from '../../ui/format.ts';
import { server } from './source.ts';
import { recall, remember } from './storage.ts';

/** As `rootline log audit` has it by default. */
const MAX_AGE_MS = 3_600_000;

export interface CurrentTree {
  readonly tree: VerifiedTree;
  /** The checkpoint of an earlier visit, which this one extends. */
  readonly earlier: Head | undefined;
  readonly warnings: readonly string[];
}

/** Throws unless the served tree holds all that `known` does. */
export async function assertReaches(tree: VerifiedTree, known: Head): Promise<void> {
  const lag = await reconcile(tree, known, { source: server, isCopy: false });
  if (lag) throw lag;
}

export const describeHead = ({ size, timestamp }: Head): string =>
  `size ${formatCount(size)}, signed ${formatTime(timestamp)}`;

/** Verifies the latest checkpoint, and that it extends the remembered one, whose place it then takes. */
export function openCurrentTree(trusted: TrustedTree): Promise<CurrentTree> {
  // By its keys, since a new installation may have the origin of an old one.
  const name = `checkpoint.${[trusted.ecdsa, trusted.mlDsa].map((key) => toHex(logId(key))).join('.')}`;
  // Otherwise another tab could remember a later checkpoint meanwhile, and this one would pass for a rollback.
  return navigator.locks.request(name, async () => {
    const warnings: string[] = [];
    const kept = recall(name);
    const tree = await VerifiedTree.open(server, await readHead(server, trusted));
    let earlier: Head | undefined;
    try {
      earlier = kept === undefined ? undefined : headOf(trusted, kept);
    } catch {
      warnings.push(
        'the checkpoint that this browser remembered was damaged, so nothing was compared with it',
      );
    }
    if (earlier) await assertReaches(tree, earlier);
    // An older signature on the same tree would weaken the evidence of a later rollback.
    const isNews = !earlier || tree.head.size > earlier.size || tree.head.timestamp > earlier.timestamp;
    if (isNews && !remember(name, tree.head.checkpoint))
      warnings.push('this browser does not let the page remember the checkpoint for the next visit');
    const staleness = stalenessOf(tree.head, Date.now(), MAX_AGE_MS);
    return { tree, earlier, warnings: staleness ? [...warnings, staleness.message] : warnings };
  });
}
