import type { Trust, WitnessPolicy } from '@rootline/tlog';
import type { Sighting } from './entries/scan.ts';
import type { AuditState } from './memory/state.ts';
import type { Head } from './reading/heads.ts';
import type { Keeper } from './reading/verified-tree.ts';
import type { LogSource } from './sources/source.ts';

export interface Progress {
  readonly tree: string;
  readonly done: number;
  readonly size: number;
}

export interface AuditOptions {
  readonly source: LogSource;
  readonly trust: Trust;
  readonly state: AuditState;
  /** How old the checkpoint of an active tree, and a cosignature, may be. */
  readonly maxAgeMs: number;
  /** How long the trees and the CRLs may disagree. */
  readonly graceMs: number;
  /** Checkpoints that were got elsewhere. */
  readonly given?: readonly Head[];
  /** Forgets the entries and trees that a restore, which `trust` declares, has lost. */
  readonly acceptsRestore?: boolean | undefined;
  readonly witnesses?: WitnessPolicy | undefined;
  /** Reads a CRL at a certificate's URL, as `LogSource.read` does, where the source lacks it. */
  readonly readPublishedCrl?: ((url: string) => Promise<Uint8Array | undefined>) | undefined;
  /** Does so for every CRL. */
  readonly readsPublishedCrls?: boolean | undefined;
  /** Is given each entry that the state has not seen, before the state passes it. */
  readonly onCertificate?: ((sighting: Sighting) => void | Promise<void>) | undefined;
  readonly onProgress?: ((progress: Progress) => void) | undefined;
  /** Is given tiles, issuers and CRLs. */
  readonly keep?: Keeper;
  readonly signal?: AbortSignal | undefined;
  readonly clock?: { readonly now: () => number; readonly sleep: (ms: number) => Promise<void> };
}
