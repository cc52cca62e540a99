import type { GetLogStatusResponse, GetSigningStatusResponse } from '@rootline/contracts';
import type { HealthCheck } from '@rootline/contracts/api';
import { PkiError } from '@rootline/errors';
import { BACKDATE_MS } from '../../profiles/validity.ts';
import { kafkaCheck, logEventsCheck } from './backlogs.ts';
import { adminKeyCheck, issuersCheck, offlineCrlsCheck } from './expiries.ts';
import type { Facts, Learnt } from './facts.ts';
import { checkOf, failure, type Finding, spanOf, warning } from './findings.ts';

const NOTICEABLE_SKEW_MS = 5000;
/** An idle tree signs every 10 minutes, and auditors by default accept an hour. */
const CHECKPOINT_AGE_MS = { warning: 15 * 60_000, failure: 60 * 60_000 };
const MAX_NAMED = 10;

const listOf = (names: readonly string[]): string =>
  names.slice(0, MAX_NAMED).join(', ') +
  (names.length > MAX_NAMED ? ` and ${names.length - MAX_NAMED} more` : '');

/** Past the backdating, a new certificate is not yet valid on the slower clock. */
function skewOf(what: string, aheadMs: number): Finding[] {
  if (Math.abs(aheadMs) <= NOTICEABLE_SKEW_MS) return [];
  const detail = `${what} is ${spanOf(aheadMs)} ${aheadMs > 0 ? 'ahead of' : 'behind'} the CA's clock.`;
  const finding = Math.abs(aheadMs) > BACKDATE_MS ? failure : warning;
  return [finding(detail, 'Set the clocks of all machines by NTP.')];
}

function clockCheck({ ca, 'transparency-log': log }: Facts, now: Date): HealthCheck {
  const trees = log instanceof PkiError ? [] : log.trees.filter(({ flaw }) => !flaw);
  const findings = [
    ...(ca instanceof PkiError
      ? [warning("The database's clock could not be read.", 'Mend the database.')]
      : skewOf("The database's clock", ca.databaseAheadMs)),
    // One in the past says nothing of a clock.
    ...trees.flatMap(({ name, timestamp }) =>
      skewOf(`The last checkpoint of ${name}`, Math.max(0, Number(timestamp) - now.getTime())),
    ),
  ];
  return checkOf(
    'clock',
    findings,
    "The CA's clock agrees with the database's, and no checkpoint is ahead of it.",
  );
}

function keysCheck({ keys, damagedKeys, offlineKeys }: GetSigningStatusResponse): HealthCheck {
  const remedy = 'Restore the schema `signing` from a backup, or replace what uses these keys.';
  const findings = damagedKeys.length > 0 ? [failure(`Damaged keys: ${listOf(damagedKeys)}.`, remedy)] : [];
  const offline = offlineKeys.length > 0 ? ` Offline: ${listOf(offlineKeys)}.` : '';
  return checkOf('keys', findings, `None of ${keys} keys is damaged.${offline}`);
}

function masterKeyCheck(status: GetSigningStatusResponse): HealthCheck {
  const { masterKeyFile: file, masterKeyMode: mode, masterKeyFlaw: flaw } = status;
  const findings: Finding[] = [];
  if (flaw)
    findings.push(
      failure(`${file} ${flaw}.`, 'Restore it before the signing service stops, or it cannot start again.'),
    );
  if ((mode & 0o077) !== 0)
    findings.push(warning(`${file} is open to other users (mode ${mode.toString(8)}).`, 'Give it mode 600.'));
  return checkOf('master-key', findings, `${file} holds the key in use, and is private.`);
}

function logCheck({ trees }: GetLogStatusResponse, now: Date): HealthCheck {
  const findings = trees.flatMap(({ name, timestamp, flaw }) => {
    const what = `The checkpoint of ${name}`;
    if (flaw) return failure(`${what} does not verify (${flaw}).`, 'Repair the schema `transparency_log`.');
    const age = now.getTime() - Number(timestamp);
    if (age <= CHECKPOINT_AGE_MS.warning) return [];
    const finding = age > CHECKPOINT_AGE_MS.failure ? failure : warning;
    return finding(
      `${what} is ${spanOf(age)} old.`,
      "See that the log reaches signing, and check the log's clock.",
    );
  });
  return checkOf(
    'log',
    findings,
    `The checkpoints of ${listOf(trees.map(({ name }) => name))} verify and are fresh.`,
  );
}

export function judge(facts: Facts, now: Date): HealthCheck[] {
  const { ca, signing, 'transparency-log': log, enrollment } = facts;

  /** A source that gave no answer is one failed check, in place of those that need it. */
  function from<Fact>(
    name: string,
    source: string,
    learnt: Learnt<Fact>,
    checks: (fact: Fact) => HealthCheck[],
  ): HealthCheck[] {
    if (!(learnt instanceof PkiError)) return checks(learnt);
    const detail = `The ${source} gives no status: ${learnt.message.replace(/\.$/, '')}.`;
    return [
      checkOf(
        name,
        [failure(detail, `See that the ${source} runs and that the CA reaches it, and read its logs.`)],
        '',
      ),
    ];
  }

  return [
    clockCheck(facts, now),
    ...from('database', 'database', ca, (own) => [
      checkOf('database', [], 'It answers.'),
      ...[issuersCheck, offlineCrlsCheck, adminKeyCheck].map((check) => check(own, now)),
    ]),
    ...from('keys', 'signing service', signing, (status) => [keysCheck(status), masterKeyCheck(status)]),
    ...from('log', 'log', log, (status) => [logCheck(status, now)]),
    ...from('enrollment', 'enrollment service', enrollment, () => [checkOf('enrollment', [], 'It answers.')]),
    logEventsCheck(facts),
    kafkaCheck(facts),
  ];
}
