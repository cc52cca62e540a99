// Verified reading without an audit: each answer is in a signed tree, and nothing is remembered.
import { bytesEqual, decodeText, toHex } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import {
  certificateEntryKey,
  certificateProofExtra,
  type EventEntry,
  type LogEntry,
  type Trust,
  type TrustedTree,
} from '@rootline/tlog';
import { assertCompatible, assertExtends } from '../consistency.ts';
import { openEvent } from '../entries/events.ts';
import type { Progress } from '../options.ts';
import type { LogSource } from '../sources/source.ts';
import { assertKnowsTrees, readCatalogue } from './catalogue.ts';
import { type Head, readHead, readHeadIfPresent } from './heads.ts';
import { CERTIFICATES, EVENTS } from './records.ts';
import { VerifiedTree } from './verified-tree.ts';

export interface Reader {
  readonly source: LogSource;
  readonly trust: Trust;
}

export interface Prover extends Reader {
  /** Proves against the witnessed checkpoint. */
  readonly isWitnessed?: boolean | undefined;
  readonly onProgress?: (progress: Progress) => void;
}

export interface Proof {
  readonly head: Head;
  readonly index: number;
  /** A `.tlog-proof` file. */
  readonly text: string;
}

export async function readHeads({ source, trust }: Reader): Promise<Head[]> {
  assertKnowsTrees(trust, await readCatalogue(source));
  return Promise.all(trust.trees.map((tree) => readHead(source, tree)));
}

/** A tile of events at a time. */
export async function* readEvents(
  source: LogSource,
  head: Head,
  from: number,
): AsyncGenerator<(EventEntry & { tree: string; index: number })[]> {
  const tree = await VerifiedTree.open(source, head);
  for await (const { start, entries } of tree.batches(EVENTS, from)) {
    const events = [];
    for (const [at, entry] of entries.entries())
      events.push({ tree: head.tree.name, index: start + at, ...(await openEvent(tree, start + at, entry)) });
    yield events.filter(({ index }) => index >= from);
  }
}

export async function proveEvent(prover: Prover, trusted: TrustedTree, index: number): Promise<Proof> {
  const tree = await VerifiedTree.open(prover.source, await readHead(prover.source, trusted));
  if (index >= tree.head.size)
    throw new PkiError('NOT_LOGGED', `${trusted.name} has ${tree.head.size} entries, counted from 0`);
  const { start, entries } = await tree.batch(EVENTS, index);
  const entry = entries[index - start] as Uint8Array;
  return prove(prover, tree, index, entry);
}

export async function proveCertificate(prover: Prover, der: Uint8Array): Promise<Proof> {
  const { source, trust, onProgress } = prover;
  const catalogue = await readCatalogue(source);
  const isWanted = (entry: LogEntry): boolean =>
    entry.type === 'certificate' && bytesEqual(entry.certificate, der);
  for (const trusted of trust.trees.filter(({ kind }) => kind === 'certificates').reverse()) {
    // A copy has no index, and is searched.
    const from = catalogue.isCopy ? 0 : await find(source, trusted, der);
    if (from === undefined) continue;
    const tree = await VerifiedTree.open(source, await readHead(source, trusted));
    for await (const { start, entries } of tree.batches(CERTIFICATES, from)) {
      const at = entries.findIndex(isWanted);
      if (at >= 0)
        return prove(prover, tree, start + at, certificateProofExtra((entries[at] as LogEntry).timestamp));
      onProgress?.({ tree: trusted.name, done: start + entries.length, size: tree.head.size });
    }
  }
  assertKnowsTrees(trust, catalogue);
  throw new PkiError('NOT_LOGGED', `${source.location} does not have this certificate in its log`);
}

/** Only a hint: the entry itself is then read and verified. */
async function find(source: LogSource, { name }: TrustedTree, der: Uint8Array): Promise<number | undefined> {
  const answer = await source.read(`log/${name}/find/${toHex(certificateEntryKey(der))}`, 65_536);
  return answer && Number(/"index": ?(\d{1,15})\b/.exec(decodeText(answer))?.[1] ?? 0);
}

async function prove(
  { source, isWitnessed }: Prover,
  latest: VerifiedTree,
  index: number,
  extra: Uint8Array,
): Promise<Proof> {
  if (!isWitnessed) return { head: latest.head, index, text: await latest.proofFile(index, extra) };
  const { tree } = latest.head;
  const head = await readHeadIfPresent(source, tree, 'witnessed-checkpoint');
  if (!head || head.size <= index)
    throw new PkiError(
      'AUDIT_NOT_WITNESSED',
      `no witnessed checkpoint of ${tree.name} covers entry ${index} yet`,
    );
  assertCompatible(head, latest.head);
  // An export may lack the partial tiles of the witnessed size, so the larger tree's are used.
  const larger = head.size > latest.head.size ? await VerifiedTree.open(source, head) : latest;
  await assertExtends(larger, larger === latest ? head : latest.head);
  return { head, index, text: await larger.proofFile(index, extra, head) };
}
