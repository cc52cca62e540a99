export const TREES = ['certificates', 'events'] as const;
export type TreeName = (typeof TREES)[number];

export interface Certificate {
  /** No two requests ask for the same. */
  name: string;
  serial: string;
  pem: string;
  /** Where the answer said that the log has it. ACME does not say. */
  place?: { index: number; treeSize: number };
}

/** All that clients were told. */
export class Ledger {
  readonly certificates: Certificate[] = [];
  /** `isInNextCrl` is about the first CRL that was asked for after the answer. */
  readonly revocations: { serial: string; reason: string; isInNextCrl?: boolean }[] = [];
  readonly signatures: { id: string; digest: string; bundle: object }[] = [];
  readonly devices: string[] = [];
  /** From the log's own route, and from the proofs in answers. */
  readonly checkpoints = { certificates: new Set<string>(), events: new Set<string>() };
  /** Answers that no fault excuses, hangs, and processes that ended by themselves. */
  readonly surprises: string[] = [];
  readonly faults: {
    kind: string;
    /** What showed that it took hold. */
    bite: string;
    /** How many pieces of each kind of work were begun after its end, and acknowledged before the next. */
    workAfter: Record<string, number>;
    /** From its end until the last kind of work was acknowledged. */
    recoveryMs: number;
  }[] = [];
}
