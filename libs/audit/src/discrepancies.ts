import { PkiError } from '@rootline/errors';
import type { Misbehaviour } from './misbehaviour.ts';

/** Two parts of the installation disagree, as they do for a moment while an event is on its way to the log. */
export interface Discrepancy {
  /** The same in every run. */
  readonly key: string;
  readonly message: string;
  /** When it began, if a signed time says so. */
  readonly since?: number;
  /** If what lacks it was read from a copy: when that was signed. Later lags are not the log's. */
  readonly copiedAt?: number | undefined;
  accuse(): Promise<Misbehaviour>;
}

/** A bulk revocation while the log is down makes any number. The others show once these are settled. */
export const MAX_DISCREPANCIES = 1000;

/** The discrepancies that an audit has seen in every reading, so that a busy log's newest never hold it up. */
export function lasting(
  found: readonly Discrepancy[],
  earlier: readonly Discrepancy[] | undefined,
): Discrepancy[] {
  if (!earlier || earlier.length >= MAX_DISCREPANCIES) return [...found];
  const keys = new Set(earlier.map(({ key }) => key));
  return found.filter(({ key }) => keys.has(key));
}

/** A copy ends where it ends, so waiting does not help with what is dated after that. */
export function mayClear({ since, copiedAt }: Discrepancy): boolean {
  return since === undefined || copiedAt === undefined;
}

/** Throws for one that is overdue. The grace runs from first sight too, since a CA chooses its own dates. */
export async function judge(
  discrepancies: readonly Discrepancy[],
  firstSeen: ReadonlyMap<string, number>,
  { now, graceMs }: { now: number; graceMs: number },
): Promise<PkiError | undefined> {
  for (const discrepancy of discrepancies) {
    const { key, since = Infinity, copiedAt = now } = discrepancy;
    if (Math.min(since, firstSeen.get(key) ?? now) + graceMs <= copiedAt) throw await discrepancy.accuse();
  }
  const [open, ...others] = discrepancies.filter(mayClear);
  if (!open) return undefined;
  const more = others.length > 0 ? ` (and ${others.length} more)` : '';
  return new PkiError(
    'AUDIT_PENDING',
    `${open.message}${more}; that is within the grace period, so audit again later`,
  );
}
