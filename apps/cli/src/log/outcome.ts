import { randomBytes } from 'node:crypto';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { type LogSource, Misbehaviour, type Progress, type Report } from '@rootline/audit';
import { toBase64 } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import { writeDurably } from '@rootline/platform/files';
import { count, printMessage, shortTime, table } from '../output.ts';

/** Why a command that reads the log did not succeed. */
export interface Failure {
  readonly error: PkiError;
  readonly result: { readonly status: string; readonly code: string; readonly message: string };
}

interface EvidenceFlags {
  readonly evidence?: string;
  readonly state?: string;
}

const PROGRESS_INTERVAL_MS = 2000;

/** Silent for short work. */
export function progressPrinter(): (progress: Progress) => void {
  let printedAt = Date.now();
  return ({ tree, done, size }) => {
    if (Date.now() - printedAt < PROGRESS_INTERVAL_MS) return;
    printedAt = Date.now();
    printMessage(`${tree}: ${done} of ${size} entries (${Math.floor((100 * done) / size)}%)`);
  };
}

/** The log may never show this again, so another place is better than none. */
async function writeEvidence(
  content: string,
  { evidence, state = '' }: EvidenceFlags,
): Promise<string | undefined> {
  const name = `rootline-evidence-${shortTime(new Date()).replace(/\W/g, '')}-${randomBytes(3).toString('hex')}.json`;
  for (const file of [evidence ?? join(dirname(state), name), join(tmpdir(), name)]) {
    try {
      await writeDurably(file, content, { mode: 0o644 });
      return resolve(file);
    } catch {
      printMessage(`The evidence cannot be written to ${file}.`);
    }
  }
  return undefined;
}

/** Writes the evidence, if there is any. What says nothing of the log is thrown on. */
export async function failureOf(
  error: unknown,
  source: LogSource | undefined,
  flags: EvidenceFlags,
): Promise<Failure> {
  if (error instanceof Misbehaviour) {
    const { code, meaning } = error;
    const { kind, basis, tree } = error.evidence;
    const evidence = await writeEvidence(error.format(source?.location ?? '', new Date()), flags);
    const where =
      evidence === undefined ? 'The evidence was not saved' : `The evidence is in ${evidence} (JSON)`;
    const result = { status: 'misbehaving', code, message: error.message, kind, basis, tree, evidence };
    return {
      result,
      error: new PkiError(code, `misbehaviour (${kind}): ${error.message}. ${meaning} ${where}`),
    };
  }
  if (!(error instanceof PkiError) || error.kind !== 'unavailable') throw error;
  const { code, message } = error;
  if (code === 'UNAVAILABLE') return { error, result: { status: 'unreachable', code, message } };
  return {
    error: new PkiError(code, `no verdict: ${message}`),
    result: { status: 'inconclusive', code, message },
  };
}

/** For the commands that read the log without judging it. */
export async function keepingEvidence<Value>(
  source: LogSource,
  flags: object,
  work: () => Promise<Value>,
): Promise<Value> {
  try {
    return await work();
  } catch (error) {
    throw error instanceof Misbehaviour ? (await failureOf(error, source, flags)).error : error;
  }
}

export function describeHead({ tree, size, root, timestamp }: Report['trees'][number]['head']): object {
  const { name, kind, origin, frozen } = tree;
  const restoredAt = tree.restoredAt === undefined ? undefined : new Date(tree.restoredAt);
  return {
    name,
    kind,
    origin,
    frozen,
    restoredAt,
    size,
    root: toBase64(root),
    signedAt: new Date(timestamp),
  };
}

export function describeReport({ trees, ...totals }: Report): object {
  return {
    trees: trees.map(({ head, added, witnessing }) => ({
      ...describeHead(head),
      added,
      witnessed: witnessing,
    })),
    ...totals,
  };
}

export function formatReport({ trees, crls, revocations, unchecked }: Report): string {
  const rows = trees.map(({ head: { tree, size, timestamp }, added, witnessing }) => [
    tree.name,
    tree.restoredAt !== undefined ? 'restored' : tree.frozen ? 'frozen' : 'active',
    size,
    added,
    shortTime(new Date(timestamp)),
    witnessing ? `${witnessing.witnesses.join(', ')} at size ${witnessing.size}` : 'not checked',
  ]);
  return [
    table([['TREE', 'STATE', 'SIZE', 'NEW', 'SIGNED', 'WITNESSES'], ...rows]),
    `${count(crls, 'CRL')} with ${count(revocations, 'revocation')} checked against the trees.`,
    ...(unchecked > 0 ? [`Too recent for this copy of the trees: ${count(unchecked, 'revocation')}.`] : []),
  ].join('\n');
}
