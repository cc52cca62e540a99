import { type ErrorCode, messageOf, PkiError } from '@rootline/errors';
import { normalizeNames } from '@rootline/x509';
import { count, printResult, shortTime, table } from '../output.ts';
import { laterRenewal } from './due.ts';
import type { AcmeFlags } from './flags.ts';
import { findProgram, runHook } from './hook.ts';
import { openAccount } from './kept-account.ts';
import {
  currentFile,
  findCertificate,
  type KeptCertificate,
  keptLabels,
  readCertificate,
  updateRecord,
} from './kept-certificates.ts';
import { obtain } from './obtain.ts';
import { withRemedy } from './remedies.ts';
import { requestFrom } from './requests.ts';
import { isSameServer, openSession } from './server.ts';
import { summarize, type Summary } from './summary.ts';
import { inWorkspace, type Workspace } from './workspace.ts';

interface Flags extends AcmeFlags {
  readonly force?: boolean;
  readonly renewHook?: string;
}

interface Outcome extends Partial<Summary> {
  readonly label: string;
  readonly renewed: boolean;
  /** Of a certificate that is not due. */
  readonly renewAt?: Date | undefined;
  readonly error?: { readonly code: ErrorCode; readonly message: string };
}

async function replace(
  workspace: Workspace,
  { label, record, leaf }: KeptCertificate,
  hasHook: boolean,
): Promise<KeptCertificate> {
  const { state, server } = workspace;
  const { source } = record;
  const file = typeof source === 'string' ? state.file(currentFile(label, source)) : '';
  const request = await requestFrom(source, file, normalizeNames(leaf.names));
  // One server may have a directory for each profile. After a move to another server it is the account's.
  const directory = isSameServer(record.directory, server.directory) ? record.directory : server.directory;
  using session = await openSession({ ...server, directory }, workspace.signal);
  return await obtain({ ...workspace, session }, await openAccount(state, session), {
    label,
    record: { ...record, directory, revoked: undefined, awaitsHook: hasHook || record.awaitsHook },
    request,
    replaces: leaf,
  });
}

async function renewOne(
  workspace: Workspace,
  label: string,
  { force, renewHook }: Flags,
): Promise<Outcome | undefined> {
  const { state, signal } = workspace;
  let outcome: Outcome = { label, renewed: false };
  try {
    let kept = await findCertificate(state, label);
    if (!kept) return undefined;
    const renewAt =
      force || kept.record.revoked ? undefined : await laterRenewal(workspace, label, kept.leaf);
    outcome = { ...summarize(kept), renewed: false, renewAt };
    if (!renewAt) {
      kept = await replace(workspace, kept, renewHook !== undefined);
      outcome = { ...summarize(kept), renewed: true };
    }
    // Also for an earlier renewal, whose hook failed or was never reached.
    if (renewHook !== undefined && kept.record.awaitsHook) {
      await runHook(renewHook, [label, kept.chainFile, ...(kept.keyFile ? [kept.keyFile] : [])], signal);
      await updateRecord(state, kept, { awaitsHook: undefined });
    }
    return outcome;
  } catch (cause) {
    signal.throwIfAborted();
    const error = withRemedy(cause);
    return {
      ...outcome,
      error: { code: error instanceof PkiError ? error.code : 'INTERNAL', message: messageOf(error) },
    };
  }
}

function describe({ renewed, renewAt, notAfter, error }: Outcome): string {
  if (renewed && notAfter)
    return `renewed until ${shortTime(notAfter)}${error ? ', but its hook failed' : ''}`;
  return renewAt && !error ? `not due before ${shortTime(renewAt)}` : 'failed';
}

export async function renew(flags: Flags, only: string | undefined): Promise<void> {
  const renewHook =
    flags.renewHook === undefined ? undefined : await findProgram('--renew-hook', flags.renewHook);
  await inWorkspace(flags, { create: false }, async (workspace) => {
    const { state } = workspace;
    const labels =
      only === undefined ? await keptLabels(state) : [(await readCertificate(state, only)).label];
    const certificates: Outcome[] = [];
    for (const label of labels) {
      const outcome = await renewOne(workspace, label, { ...flags, renewHook });
      if (outcome) certificates.push(outcome);
    }
    const rows = certificates.map((outcome) => [outcome.label, describe(outcome)]);
    printResult(flags.json, { certificates }, table(rows) || 'No certificate is kept.');

    const failures = certificates.flatMap(({ label, error }) => (error ? { label, ...error } : []));
    if (failures.length === 0) return;
    throw new PkiError(
      failures.every(({ code }) => code === 'UNAVAILABLE') ? 'UNAVAILABLE' : 'ACME_RENEWAL_FAILED',
      `${failures.length} of ${count(certificates.length, 'certificate')} failed: ${failures.map(({ label, message }) => `${label}: ${message}`).join(' | ')}`,
    );
  });
}
