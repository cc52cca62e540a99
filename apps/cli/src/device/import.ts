import { toBase64 } from '@rootline/codec';
import { connect } from '../connection/connect.ts';
import type { ServerFlags } from '../connection/flags.ts';
import { readBytes } from '../input/files.ts';
import { count, printMessage, printResult } from '../output.ts';

// With base64, just within the API's limit.
const MAX_FILE_BYTES = 35 * 1024 * 1024;
const TIMEOUT_MS = 180_000;

export async function importFile(flags: ServerFlags & { dryRun?: boolean }, path: string): Promise<void> {
  const { json, dryRun = false } = flags;
  const file = await readBytes(path, MAX_FILE_BYTES).then(toBase64);
  using client = await connect(flags, TIMEOUT_MS);
  const outcome = await client.importDevices({ file, dryRun });
  const { added, updated, unchanged, blocked, ignoredColumns } = outcome;
  if (!json && ignoredColumns.length > 0)
    printMessage(`These columns were left out: ${ignoredColumns.join(', ')}.`);
  if (!json && blocked > 0) printMessage(`Still blocked: ${count(blocked, 'device')} of the file.`);
  const [add, update] = dryRun ? ['Would add', 'update'] : ['Added', 'updated'];
  printResult(
    json,
    outcome,
    `${add} ${count(added, 'device')} and ${update} ${updated}; ${unchanged} unchanged.`,
  );
}
