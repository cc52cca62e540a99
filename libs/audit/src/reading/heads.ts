import { PkiError } from '@rootline/errors';
import { type TreeHead, type TrustedTree, verifyCheckpoint } from '@rootline/tlog';
import { blaming, Misbehaviour } from '../misbehaviour.ts';
import { type LogSource, missing } from '../sources/source.ts';

/** A checkpoint with both signatures verified. */
export interface Head extends TreeHead {
  readonly tree: TrustedTree;
  readonly checkpoint: string;
}

export const MAX_CHECKPOINT_BYTES = 512 * 1024;
/** How far another's clock may be ahead of ours. */
export const CLOCK_SKEW_MS = 5 * 60_000;

/** A signed time may lie beyond the calendar. */
export const timeText = (time: number): string =>
  Number.isNaN(new Date(time).getTime()) ? `${time} ms` : new Date(time).toISOString();

export function headOf(tree: TrustedTree, checkpoint: string): Head {
  return { ...verifyCheckpoint(checkpoint, tree), tree, checkpoint };
}

export async function readHeadIfPresent(
  source: LogSource,
  tree: TrustedTree,
  file: 'checkpoint' | 'witnessed-checkpoint',
): Promise<Head | undefined> {
  const path = `log/${tree.name}/${file}`;
  const bytes = await source.read(path, MAX_CHECKPOINT_BYTES);
  if (!bytes) return undefined;
  return blaming(
    () => headOf(tree, new TextDecoder().decode(bytes)),
    (flaw) =>
      new Misbehaviour(`${path} does not verify with the keys in trust.json: ${flaw}`, {
        kind: 'checkpoint-invalid',
        basis: 'served',
        tree: tree.name,
        files: { [path]: bytes },
      }),
  );
}

export async function readHead(source: LogSource, tree: TrustedTree): Promise<Head> {
  const head = await readHeadIfPresent(source, tree, 'checkpoint');
  if (!head) throw missing(source, `log/${tree.name}/checkpoint`);
  return head;
}

/** A frozen tree signs no more, so it is never stale. */
export function stalenessOf({ tree, timestamp }: Head, now: number, maxAgeMs: number): PkiError | undefined {
  const signed = `the checkpoint of ${tree.name} is dated ${timeText(timestamp)}`;
  if (timestamp > now + CLOCK_SKEW_MS)
    return new PkiError('AUDIT_CHECKPOINT_IN_FUTURE', `${signed}, which is in the future; check both clocks`);
  if (tree.frozen || now - timestamp <= maxAgeMs) return undefined;
  return new PkiError(
    'AUDIT_CHECKPOINT_STALE',
    `${signed}, which is too long ago: the log has stopped signing, or this is an old copy of it`,
  );
}
