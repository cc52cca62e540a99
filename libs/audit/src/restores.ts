// A restore from a backup cuts trees back. trust.json says so, and only the auditor can agree to it.
import { PkiError } from '@rootline/errors';
import type { Trust } from '@rootline/tlog';
import { Misbehaviour } from './misbehaviour.ts';
import { CLOCK_SKEW_MS, type Head, timeText } from './reading/heads.ts';

export const lastRestoreOf = ({ trees }: Trust): number | undefined =>
  trees
    .flatMap(({ restoredAt }) => restoredAt ?? [])
    .reduce<number | undefined>((a, b) => Math.max(a ?? b, b), undefined);

/** A restore that is dated ahead would excuse whatever is signed until then. */
export function assertRestoresPast(trust: Trust, now: number): void {
  const restoredAt = lastRestoreOf(trust);
  if (restoredAt === undefined || restoredAt <= now + CLOCK_SKEW_MS) return;
  throw new PkiError(
    'AUDIT_CHECKPOINT_IN_FUTURE',
    `trust.json has a restore at ${timeText(restoredAt)}, which is in the future; check both clocks`,
  );
}

/** No restore has lost a tree that signed after it. */
export function isTreeLostToRestore(name: string, signedAt: number, trust: Trust): boolean {
  return signedAt <= (lastRestoreOf(trust) ?? -1) && !trust.trees.some((tree) => tree.name === name);
}

/** One that is signed after the restore shows that the old installation still runs, which nothing excuses. */
export function isLostToRestore(known: Head, served: Head): boolean {
  const { name, restoredAt } = served.tree;
  return (
    known.tree.name === name &&
    restoredAt !== undefined &&
    known.size > served.size &&
    known.timestamp <= restoredAt
  );
}

export function entriesLost(known: Head, served: Head): Misbehaviour {
  const { name, restoredAt = 0 } = served.tree;
  return new Misbehaviour(
    `${name} had signed size ${known.size}, and a restore at ${timeText(restoredAt)} cut it back to ${served.size}; ` +
      'if the operator has accounted for the lost entries, audit once with --accept-restore',
    { kind: 'rollback', basis: 'served', tree: name, checkpoints: [served.checkpoint, known.checkpoint] },
  );
}
