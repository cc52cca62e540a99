import { exportLog } from '@rootline/audit';
import { stopSignal } from '@rootline/platform/exit';
import { printable, printResult } from '../output.ts';
import { limitsOf, publishedCrlReader } from './audit-options.ts';
import type { AuditFlags } from './flags.ts';
import { describeReport, failureOf, formatReport, progressPrinter } from './outcome.ts';
import { openSource } from './source.ts';
import { readTrust } from './trust.ts';

export async function exportTo(flags: AuditFlags, directory: string): Promise<void> {
  const limits = limitsOf(flags);
  const trust = await readTrust(flags);
  const signal = stopSignal();
  using source = await openSource(flags, trust, signal);
  const report = await exportLog(directory, {
    ...{ ...limits, source, trust, signal },
    isFull: flags.full,
    readPublishedCrl: publishedCrlReader(source, { signal }),
    onProgress: progressPrinter(),
  }).catch(async (error: unknown) => {
    throw (await failureOf(error, source, flags)).error;
  });
  const text = `The log is sound, and ${printable(directory)} is up to date.\n${formatReport(report)}`;
  printResult(flags.json, { directory, ...describeReport(report) }, text);
}
