import { PkiError } from '@rootline/errors';
import { cosignersOf, type WitnessPolicy } from '@rootline/tlog';
import { blaming, Misbehaviour } from './misbehaviour.ts';
import { CLOCK_SKEW_MS, type Head } from './reading/heads.ts';

export interface Witnessing {
  readonly size: number;
  readonly witnesses: readonly string[];
}

/**
 * Of `served`, the first head that has its quorum. The others must be consistent with the first, the audited
 * one. The log's own signature must be fresh too, or it could have witnesses cosign one old head for ever.
 */
export function witnessingOf(
  served: readonly [Head, ...Head[]],
  policy: WitnessPolicy,
  { now, maxAgeMs }: { now: number; maxAgeMs: number },
): Witnessing | PkiError {
  const [{ tree, size: finalSize }] = served;
  const isTimely = (time: number): boolean =>
    time <= now + CLOCK_SKEW_MS && (tree.frozen || now - time <= maxAgeMs);
  for (const { checkpoint, size, timestamp } of served) {
    const witnesses = blaming(
      () => cosignersOf(checkpoint, policy, isTimely),
      (flaw) =>
        new Misbehaviour(`a checkpoint of ${tree.name} has a false cosignature: ${flaw}`, {
          kind: 'checkpoint-invalid',
          basis: 'served',
          tree: tree.name,
          checkpoints: [checkpoint],
        }),
    );
    const isCurrent = tree.frozen ? size === finalSize : isTimely(timestamp);
    if (isCurrent && witnesses.length >= policy.quorum) return { size, witnesses };
  }
  return new PkiError(
    'AUDIT_NOT_WITNESSED',
    `no current checkpoint of ${tree.name} has fresh cosignatures by ${policy.quorum} of the witnesses`,
  );
}
