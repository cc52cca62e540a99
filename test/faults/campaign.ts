import { type Evidence, inspect } from './checker/inspect.ts';
import { leapClock } from './kinds/clock-steps.ts';
import type { Fault } from './kinds/fault.ts';
import { Load } from './load/load.ts';
import { reportOf } from './report.ts';
import { FAULT_COUNT, schedule, SEED } from './schedule.ts';
import type { Target } from './targets/target.ts';
import { Random } from './tools/random.ts';

/** Straight to the terminal, since a run takes minutes. */
const say = (line: string) => process.stdout.write(`${line}\n`);

function lastWordsOf({ runs, mayHaveEnded }: Target) {
  return runs
    .filter((child) => !mayHaveEnded.has(child))
    .map(({ stderr }) => stderr.slice(-2000))
    .join('\n');
}

/** One fault after another under load, and then all that the checker needs. */
export async function runCampaign<Of extends Target>(
  mode: string,
  target: Of,
  faults: Record<string, Fault<Of>>,
): Promise<Evidence> {
  const planned = schedule(Object.keys(faults), FAULT_COUNT - 1, SEED).map(
    (kind) => [kind, faults[kind]!] as const,
  );
  planned.push(['leap the clock ahead for good', leapClock]);
  say(`${mode}: ${planned.length} faults, TEST_SEED=${SEED}`);

  await target.start();
  using load = await Load.start(target);
  const { ledger } = load;
  await load.untilAllWorks();

  for (const [position, [kind, fault]] of planned.entries()) {
    const label = `${mode} ${position + 1}, ${kind}`;
    const known = ledger.surprises.length;
    try {
      const bite = await fault({ target, load, random: new Random(`${SEED} ${label}`) });
      const endedAt = performance.now();
      await target.revive();
      const workAfter = await load.untilAllWorks();
      const recoveryMs = performance.now() - endedAt;
      ledger.faults.push({ kind, bite, workAfter, recoveryMs });
      say(`${label}: ${bite}; all worked again after ${(recoveryMs / 1000).toFixed(1)} s`);
    } catch (cause) {
      throw new Error(`${label}: ${cause}\n${lastWordsOf(target)}`, { cause });
    } finally {
      for (const surprise of ledger.surprises.slice(known)) say(`${label}: ${surprise}`);
    }
  }

  await load.finish();
  for (const child of target.runs) {
    if (!child.isRunning && !target.mayHaveEnded.has(child))
      ledger.surprises.push(`a process ended by itself: ${child.stderr.slice(-2000)}`);
  }
  say(`${mode}: clients met ${JSON.stringify(Object.fromEntries(load.caller.setbacks))}`);
  const evidence = await inspect(target, ledger);
  say(`${mode}, TEST_SEED=${SEED}:\n${reportOf(evidence)}`);
  return evidence;
}
