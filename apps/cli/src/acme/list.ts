import { messageOf, PkiError } from '@rootline/errors';
import { formatPair } from '../key/summary.ts';
import { printMessage, printResult, shortTime, table } from '../output.ts';
import type { StateFlags } from './flags.ts';
import { findCertificate, keptLabels } from './kept-certificates.ts';
import { State } from './state.ts';
import { summarize, type Summary } from './summary.ts';

export async function list({ stateDir, json }: StateFlags): Promise<void> {
  const state = await State.open(stateDir);
  const certificates: Summary[] = [];
  const flaws: string[] = [];
  for (const label of await keptLabels(state)) {
    try {
      const kept = await findCertificate(state, label);
      if (kept) certificates.push(summarize(kept));
    } catch (error) {
      flaws.push(messageOf(error));
    }
  }
  const rows = certificates.map((one) => [
    one.label,
    one.status,
    shortTime(one.notAfter),
    formatPair(one.keyAlgorithm, one.altKeyAlgorithm),
    one.names.map(({ value }) => value).join(' '),
  ]);
  if (!json && rows.length === 0) printMessage('No certificate is kept.');
  else printResult(json, { certificates }, table([['LABEL', 'STATUS', 'EXPIRES', 'KEY', 'NAMES'], ...rows]));
  if (flaws.length > 0) throw new PkiError('ACME_STATE_INVALID', flaws.join(' | '));
}
