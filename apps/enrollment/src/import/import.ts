import type { Output } from '@rootline/contracts/api';
import { PkiError } from '@rootline/errors';
import { administrativeAct } from '@rootline/events';
import type { ServiceContext } from '@rootline/host';
import { Devices } from '../devices/devices.ts';
import { type Plan, planImport } from './plan.ts';
import { readInThread } from './thread.ts';

const BATCH = 5000;
const MAX_NAMED_ROWS = 50;

function refusalOf(problems: Plan['problems']): PkiError {
  const named = problems
    .toSorted((a, b) => a.line - b.line)
    .slice(0, MAX_NAMED_ROWS)
    .map(({ line, message }) => `line ${line}: ${message}`);
  const more = problems.length > named.length ? `; and ${problems.length - named.length} more` : '';
  return new PkiError('DEVICE_IMPORT_INVALID', `nothing was imported; ${named.join('; ')}${more}`);
}

function* batchesOf<Item>(items: readonly Item[]): Generator<Item[]> {
  for (let start = 0; start < items.length; start += BATCH) yield items.slice(start, start + BATCH);
}

/** One transaction, so all rows count or none. */
export async function importDevices(
  { database, outbox }: Pick<ServiceContext, 'database' | 'outbox'>,
  file: Uint8Array,
  { actor, dryRun }: { actor: string; dryRun: boolean },
): Promise<Output<'importDevices'>> {
  const { rows, problems, ignoredColumns } = await readInThread(file);
  const { added, updated, matched } = await database.transaction(async (transaction) => {
    const [turn] = await transaction.query<{ held: boolean }>(
      `SELECT pg_try_advisory_xact_lock(hashtextextended('rootline device import', 0)) AS held`,
    );
    if (!turn?.held) throw new PkiError('UNAVAILABLE', 'another import is running');
    const devices = new Devices(transaction);
    const known = [];
    for (const batch of batchesOf(rows)) known.push(await devices.matching(batch, { lock: !dryRun }));
    const plan = await planImport(rows, known.flat());
    if (problems.length + plan.problems.length > 0) throw refusalOf([...problems, ...plan.problems]);
    if (dryRun) return plan;

    for (const batch of batchesOf(plan.updated)) await devices.replace(batch);
    for (const batch of batchesOf(plan.added)) await devices.add(batch);
    await outbox.add(transaction, [
      administrativeAct(actor, 'devices.import', `added:${plan.added.length},updated:${plan.updated.length}`),
    ]);
    return plan;
  });
  return {
    ...{
      dryRun,
      ignoredColumns,
      added: added.length,
      updated: updated.length,
      unchanged: matched.length - updated.length,
    },
    blocked: matched.filter(({ state }) => state === 'blocked').length,
  };
}
