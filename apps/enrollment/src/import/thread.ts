// A large file takes seconds to read, in which the server must go on answering.
import { once } from 'node:events';
import { setImmediate } from 'node:timers/promises';
import { deserialize } from 'node:v8';
import { Worker } from 'node:worker_threads';
import { codeOf, PkiError } from '@rootline/errors';
import type { DeviceFile } from './device-file.ts';

const MAX_HEAP_MIB = 512;
/** One that is being read, and one that waits. */
const MAX_FILES = 2;

/** The rows come in serialized slices, since to receive all at once would block as well. */
export type Reading = { refusal: string } | (Omit<DeviceFile, 'rows'> & { slices: Uint8Array[] });

let turn: Promise<unknown> = Promise.resolve();
let files = 0;

async function read(file: Uint8Array, heapMib: number): Promise<Reading> {
  await using worker = new Worker(new URL('thread-main.ts', import.meta.url), {
    workerData: file,
    resourceLimits: { maxOldGenerationSizeMb: heapMib },
  });
  try {
    return ((await once(worker, 'message')) as [Reading])[0];
  } catch (error) {
    if (codeOf(error) !== 'ERR_WORKER_OUT_OF_MEMORY') throw error;
    return { refusal: `reading the file exceeds the limit of ${heapMib} MiB of memory; split it` };
  }
}

/** As `readDeviceFile`. Files are read one after another. */
export async function readInThread(file: Uint8Array, heapMib = MAX_HEAP_MIB): Promise<DeviceFile> {
  if (files >= MAX_FILES)
    throw new PkiError('OVERLOADED', `the limit of ${MAX_FILES} imports at once is reached; try again`);
  files++;
  const mine = turn.then(() => read(file, heapMib)).finally(() => files--);
  turn = mine.then(
    () => undefined,
    () => undefined,
  );
  const reading = await mine;
  if ('refusal' in reading) throw new PkiError('DEVICE_IMPORT_INVALID', reading.refusal);
  const { slices, ...rest } = reading;
  const rows: DeviceFile['rows'] = [];
  for (const slice of slices) rows.push(...(deserialize(await setImmediate(slice)) as DeviceFile['rows']));
  return { ...rest, rows };
}
