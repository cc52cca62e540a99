import { setTimeout as sleep } from 'node:timers/promises';
import { audit, AuditState, type LogSource, type Report } from '@rootline/audit';
import { PkiError } from '@rootline/errors';
import { stopSignal } from '@rootline/platform/exit';
import type { Trust } from '@rootline/tlog';
import { misuse } from '../actions.ts';
import { readEach } from '../input/files.ts';
import { parseDuration } from '../input/times.ts';
import { count, printMessage, printResult } from '../output.ts';
import { limitsOf, publishedCrlReader } from './audit-options.ts';
import type { AuditFlags, WitnessFlags } from './flags.ts';
import { checkpointsIn } from './given-checkpoint.ts';
import { describeReport, type Failure, failureOf, formatReport, progressPrinter } from './outcome.ts';
import { openSource } from './source.ts';
import { readTrust, readWitnesses } from './trust.ts';
import { expectedKeysIn, parseWatched, Watch } from './watch.ts';

interface Flags extends AuditFlags, WitnessFlags {
  readonly state?: string;
  readonly checkpoint?: string[];
  readonly watch?: string[];
  readonly expect?: string[];
  readonly acceptRestore?: boolean;
  readonly follow?: boolean;
  readonly interval?: string;
  readonly fetchCrls?: boolean;
}

type Outcome = Report | Failure;

const MAX_INTERVAL_SECONDS = 86_400;

function intervalOf({ follow, interval }: Flags): number {
  if (interval !== undefined && !follow) throw misuse('--interval belongs to --follow; give both');
  const seconds = parseDuration('--interval', interval ?? '10s');
  if (seconds > MAX_INTERVAL_SECONDS) throw misuse('--interval is at most 1d');
  return seconds * 1000;
}

async function watchOf({ watch = [], expect, json }: Flags): Promise<Watch> {
  if (expect && watch.length === 0) throw misuse('--expect is about watched names; give them with --watch');
  return new Watch(watch.map(parseWatched), expect && (await readEach(expect, expectedKeysIn)), json);
}

function print(flags: Flags, outcome: Outcome, { unexpected }: Watch): void {
  const common = { type: 'result', ...(flags.expect && { unexpected }) };
  if ('error' in outcome) {
    if (flags.json) printResult(true, { ...common, ...outcome.result }, '');
    return;
  }
  if (flags.state === undefined && !flags.json)
    printMessage('Without --state nothing is remembered, so a later rollback or fork will not show.');
  const text = `The log is sound.\n${formatReport(outcome)}`;
  printResult(flags.json, { ...common, status: 'sound', ...describeReport(outcome) }, text);
}

/** Only misbehaviour or a signal ends it. It prints a result when that differs from the last. */
async function follow(
  flags: Flags,
  next: () => Promise<Outcome>,
  watch: Watch,
  pause: () => Promise<boolean>,
): Promise<Failure | undefined> {
  let last = '';
  do {
    const outcome = await next();
    const failure = 'error' in outcome ? outcome : undefined;
    const { code = 'sound' } = failure?.error ?? {};
    if (code === 'AUDIT_INTERRUPTED') break;
    if (code !== last) print(flags, outcome, watch);
    if (code === 'LOG_MISBEHAVING') return failure;
    if (code !== last && failure && !flags.json) printMessage(`${failure.error.message}. Trying again.`);
    last = code;
  } while (await pause());
  return undefined;
}

export async function auditLog(flags: Flags): Promise<void> {
  if (flags.acceptRestore && flags.follow)
    throw misuse('--accept-restore is for one audit; leave out --follow');
  const limits = limitsOf(flags);
  const intervalMs = intervalOf(flags);
  const watch = await watchOf(flags);
  const witnesses = await readWitnesses(flags);
  let trust: Trust = await readTrust(flags);
  const given = await readEach(flags.checkpoint ?? [], (bytes) => checkpointsIn(bytes, trust));
  using resources = new DisposableStack();
  const state = resources.use(await AuditState.open(flags.state));
  if (flags.full) state.readAgain();
  const signal = stopSignal();
  let source: LogSource | undefined;
  // To a new auditor everything is new, and only watched names are worth the whole history.
  let isReporting = flags.watch !== undefined || (flags.follow === true && !state.isNew);

  async function next(): Promise<Outcome> {
    try {
      // A follower picks up the trust.json of a freeze or a rollover. It may be half copied at this moment.
      if (source && flags.trust !== '-') trust = await readTrust(flags).catch(() => trust);
      source ??= resources.use(await openSource(flags, trust, signal));
      return await audit({
        ...{ ...limits, source, trust, state, given, witnesses, signal },
        readPublishedCrl: publishedCrlReader(source, { ...flags, signal }),
        acceptsRestore: flags.acceptRestore,
        readsPublishedCrls: flags.fetchCrls,
        onCertificate: isReporting ? watch.see : undefined,
        onProgress: progressPrinter(),
      });
    } catch (error) {
      return await failureOf(error, source, flags);
    } finally {
      isReporting ||= !state.isNew;
    }
  }

  const pause = (): Promise<boolean> => sleep(intervalMs, true, { signal }).catch(() => false);
  const outcome = flags.follow ? await follow(flags, next, watch, pause) : await next();
  if (outcome && !flags.follow) print(flags, outcome, watch);
  const error = outcome && 'error' in outcome ? outcome.error : undefined;
  // The state has passed these certificates, so no later run will say so.
  if (watch.unexpected > 0 && error?.code !== 'LOG_MISBEHAVING') {
    const rest = error ? `; besides, ${error.message}` : '';
    throw new PkiError(
      'CERTIFICATE_UNEXPECTED',
      `the log has ${count(watch.unexpected, 'unexpected certificate')}${rest}`,
    );
  }
  if (error) throw error;
}
