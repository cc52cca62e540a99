import { setTimeout } from 'node:timers/promises';
import { PkiError } from '@rootline/errors';
import { type Discrepancy, judge, lasting, MAX_DISCREPANCIES, mayClear } from './discrepancies.ts';
import { Authorities } from './entries/authorities.ts';
import { scanTree } from './entries/scan.ts';
import { checkFreezes } from './freezes.ts';
import type { AuditOptions } from './options.ts';
import type { Pass } from './pass.ts';
import { type Head, stalenessOf } from './reading/heads.ts';
import { assertRestoresPast } from './restores.ts';
import { crossCheck } from './revocation/cross-check.ts';
import { survey } from './survey.ts';
import { type Witnessing, witnessingOf } from './witnessed.ts';

export interface TreeReport {
  readonly head: Head;
  /** How many entries the state had not seen. */
  readonly added: number;
  /** The log's `witnessed-checkpoint`, if it was read. */
  readonly cosigned: Head | undefined;
  readonly witnessing: Witnessing | undefined;
}

export interface Report {
  readonly trees: readonly TreeReport[];
  readonly crls: number;
  readonly revocations: number;
  /** What is on a CRL and too recent for the copy of the trees that was read. */
  readonly unchecked: number;
}

interface Findings {
  readonly report: Omit<Report, 'unchecked'>;
  readonly discrepancies: readonly Discrepancy[];
  /** Why there is no verdict, unless another reading clears it. */
  readonly obstacle: PkiError | undefined;
}

/** Between readings, while something may be on its way. */
const PAUSES_MS = [250, 750, 1000, 2000];
const SAVE_INTERVAL_MS = 5000;

/**
 * Resolves only if the installation is sound. Rejects with `Misbehaviour`, after which the state must be
 * dropped unsaved, or with another error if there is no verdict. Then what was verified has been saved.
 */
export async function audit(options: AuditOptions): Promise<Report> {
  const { state, signal } = options;
  const { clock = { now: Date.now, sleep: (ms: number) => setTimeout(ms, undefined, { signal }) } } = options;
  let report: Report;
  try {
    report = await new Audit({ ...options, clock }).run();
  } catch (error) {
    const isStopped = signal?.aborted === true && !(error instanceof PkiError);
    if (isStopped || (error instanceof PkiError && error.kind === 'unavailable')) await state.save();
    throw isStopped ? new PkiError('AUDIT_INTERRUPTED', 'the audit was stopped before its end') : error;
  }
  await state.save();
  return report;
}

class Audit {
  readonly #options: AuditOptions & Required<Pick<AuditOptions, 'clock'>>;
  readonly #verifiedBefore: ReadonlyMap<string, number>;
  #savedAt: number;

  constructor(options: AuditOptions & Required<Pick<AuditOptions, 'clock'>>) {
    const { trust, state, clock } = options;
    this.#options = options;
    this.#verifiedBefore = new Map(trust.trees.map(({ name }) => [name, state.verifiedOf(name)]));
    this.#savedAt = clock.now();
  }

  async run(): Promise<Report> {
    const { state, clock, graceMs } = this.#options;
    let open: Discrepancy[] | undefined;
    for (let reading = 0; ; reading++) {
      const findings = await this.#read();
      const pause = PAUSES_MS[reading];
      if (findings instanceof PkiError) {
        if (pause === undefined) throw findings;
      } else {
        const { report, discrepancies, obstacle } = findings;
        open = lasting(discrepancies, open);
        state.pending = new Map(discrepancies.map(({ key }) => [key, state.pending.get(key) ?? clock.now()]));
        const isWorthWaiting = open.some(mayClear) || obstacle?.code === 'AUDIT_NOT_WITNESSED';
        if (pause === undefined || !isWorthWaiting) {
          const pending = await judge(open, state.pending, { now: clock.now(), graceMs });
          const reason = obstacle ?? pending;
          if (reason) throw reason;
          return { ...report, unchecked: open.length };
        }
      }
      await clock.sleep(pause);
    }
  }

  /** Resolves with an error if a tree is served behind a known head. */
  async #read(): Promise<Findings | PkiError> {
    const options = this.#options;
    const { trust, state, clock, maxAgeMs, witnesses, keep } = options;
    assertRestoresPast(trust, clock.now());
    const { trees, witnessed, isCopy, behind } = await survey(options);
    if (behind) return behind;

    const times = { now: clock.now(), maxAgeMs };
    let obstacle = trees.map(({ head }) => stalenessOf(head, times.now, maxAgeMs)).find(Boolean);
    const reports = trees.map(({ head }): TreeReport => {
      const { name } = head.tree;
      const cosigned = witnessed.find(({ tree }) => tree.name === name);
      // Its end is an entry of a later events tree, and witnesses may know it at a larger size.
      const outcome =
        head.tree.restoredAt !== undefined
          ? undefined
          : witnesses && witnessingOf(cosigned ? [head, cosigned] : [head], witnesses, times);
      if (outcome instanceof PkiError) obstacle ??= outcome;
      const witnessing = outcome instanceof PkiError ? undefined : outcome;
      return {
        head,
        cosigned,
        witnessing,
        added: Math.max(0, head.size - (this.#verifiedBefore.get(name) ?? 0)),
      };
    });

    const revokedByCrl = new Map<string, number>();
    const pass: Pass = {
      ...options,
      trees,
      isCopy,
      now: clock.now,
      authorities: new Authorities(trust, state.ledger),
      onProgress: async (progress) => {
        options.onProgress?.(progress);
        if (clock.now() - this.#savedAt < SAVE_INTERVAL_MS || progress.done === progress.size) return;
        await state.save();
        this.#savedAt = clock.now();
      },
      async onCrl(path, { der, entries }) {
        revokedByCrl.set(path, entries.length);
        await keep?.(path, der);
      },
    };
    for (const tree of trees) await scanTree(pass, tree);

    const discrepancies: Discrepancy[] = [];
    for (const check of [checkFreezes, crossCheck]) {
      for await (const finding of check(pass)) {
        if (finding instanceof PkiError) obstacle ??= finding;
        else if (discrepancies.length < MAX_DISCREPANCIES) discrepancies.push(finding);
      }
    }
    const revocations = revokedByCrl.values().reduce((sum, count) => sum + count, 0);
    return { report: { trees: reports, crls: revokedByCrl.size, revocations }, discrepancies, obstacle };
  }
}
