import { misuse } from '../actions.ts';
import { connect } from '../connection/connect.ts';
import type { ServerFlags } from '../connection/flags.ts';
import { durationText, parseTime } from '../input/times.ts';
import { count, printable, printMessage, printResult, shortTime } from '../output.ts';
import { awaiting } from '../progress.ts';
import { type Filters, queryOf } from './list.ts';

interface Flags extends ServerFlags, Filters {
  readonly to?: string;
  readonly start?: string;
  readonly within?: string;
  readonly explanationUrl?: string;
  readonly dryRun?: boolean;
}

export async function migrate(flags: Flags): Promise<void> {
  const { json, to: moveTo, explanationUrl, dryRun = false } = flags;
  const { name, serial, owner, profile, issuer, form, algorithm } = queryOf(flags, new Date());
  const filters = { name, serial, owner, profile, issuer, form, algorithm };
  if (Object.values(filters).every((value) => value === undefined))
    throw misuse('say which certificates are meant; give a filter such as --form, --owner or --name');
  const start = flags.start === undefined ? undefined : parseTime('--start', flags.start).toISOString();
  const within = durationText('--within', flags.within);

  using client = await connect(flags);
  const outcome = await awaiting(
    'Finding the certificates',
    client.scheduleRenewal({ ...filters, start, within, moveTo, explanationUrl, dryRun }),
  );
  const { certificates, owners, outsideAcme } = outcome;
  if (!json && outsideAcme > 0)
    printMessage(`Left alone, since ACME did not issue them: ${count(outsideAcme, 'certificate')}.`);
  const lines = [
    `${dryRun ? 'Would ask' : 'Asked'} for the renewal of ${count(certificates, 'certificate')} between ${shortTime(outcome.start)} and ${shortTime(outcome.end)}.`,
    ...(moveTo === undefined
      ? []
      : [`${dryRun ? 'Would move' : 'Moved'} ${count(owners, 'owner')} to ${printable(moveTo)}.`]),
  ];
  printResult(
    json,
    { ...outcome, dryRun },
    certificates > 0 ? lines.join('\n') : 'No valid certificate from ACME matches.',
  );
}
