import type { TrustedTree } from '@rootline/tlog';
import type { Crl } from '@rootline/x509';
import type { Discrepancy } from './discrepancies.ts';
import type { Authorities } from './entries/authorities.ts';
import { eventProof } from './entries/events.ts';
import type { Place } from './memory/ledger.ts';
import { type Evidence, Misbehaviour } from './misbehaviour.ts';
import type { AuditOptions, Progress } from './options.ts';
import type { VerifiedTree } from './reading/verified-tree.ts';

/** One reading of the whole installation, at heads that are consistent with all known ones. */
export interface Pass extends Omit<AuditOptions, 'onProgress'> {
  readonly trees: readonly VerifiedTree[];
  readonly isCopy: boolean;
  readonly authorities: Authorities;
  readonly now: () => number;
  readonly onProgress: (progress: Progress) => Promise<void>;
  readonly onCrl: (path: string, crl: Crl) => Promise<void>;
}

/** No tree of this kind has an entry that one should have. `cause` is the event that says so. */
export function absence(
  { trees, isCopy }: Pass,
  kind: TrustedTree['kind'],
  facts: Pick<Discrepancy, 'key' | 'message' | 'since'>,
  evidence: Omit<Evidence, 'basis'> & Partial<Evidence>,
  cause?: Place,
): Discrepancy {
  const heads = trees.map(({ head }) => head).filter(({ tree }) => tree.kind === kind);
  return {
    ...facts,
    copiedAt: isCopy ? Math.max(...heads.map(({ timestamp }) => timestamp)) : undefined,
    accuse: async () =>
      new Misbehaviour(facts.message, {
        basis: 'absence',
        ...evidence,
        checkpoints: heads.map(({ checkpoint }) => checkpoint),
        entries: cause && [await eventProof(trees, cause)],
      }),
  };
}
