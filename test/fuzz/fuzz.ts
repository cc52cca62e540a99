// Jazzer.js would do this job, but its addon needs glibc 2.38, which Debian 12 lacks, and its loader passes over
// TypeScript.
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { Worker } from 'node:worker_threads';

const MAX_HEAP_MIB = 192;
/** For the buffers, which lie outside the heap. */
const MAX_GROWTH_BYTES = 1024 ** 3;

/** The `planted-` ones have faults on purpose, to test the fuzzer. */
export const TARGETS = readdirSync(new URL('targets', import.meta.url))
  .map((file) => file.replace(/\.ts$/, ''))
  .filter((name) => !name.startsWith('planted-'));

export interface Options {
  readonly seed: number;
  readonly runs?: number;
  /** Of CPU. */
  readonly seconds?: number;
  /** Changes only the seeds, to show what the guidance adds. */
  readonly isBlind?: boolean;
  /** The input of an earlier finding, to be tried first. */
  readonly replay?: Uint8Array;
  /** For what takes no counted steps, such as a regular expression. */
  readonly hangMs?: number;
}

export interface Job extends Options {
  readonly target: string;
  /** The number of the current input, and its length. */
  readonly progress: Uint32Array;
  readonly current: Uint8Array;
}

export interface Outcome {
  readonly runs: number;
  /** Edges of our code that the seeds reach, and that all inputs do. */
  readonly seedEdges: number;
  readonly edges: number;
  /** A hash of the inputs that were kept. */
  readonly corpus: string;
}

export class Finding extends Error {
  /** As the parser got it. */
  readonly input: Uint8Array;

  constructor(input: Uint8Array, run: number, cause: Error) {
    super(`input ${run}, of ${input.length} bytes: ${cause.message}`, { cause });
    this.input = input;
  }
}

/** Rejects with the first `Finding`. */
export async function fuzz(target: string, options: Options): Promise<Outcome> {
  const progress = new Uint32Array(new SharedArrayBuffer(8));
  const current = new Uint8Array(new SharedArrayBuffer(65_536));
  await using worker = new Worker(new URL('worker.ts', import.meta.url), {
    workerData: { ...options, target, progress, current } satisfies Job,
    resourceLimits: { maxOldGenerationSizeMb: MAX_HEAP_MIB },
    execArgv: [],
  });
  const { hangMs = 30_000 } = options;
  const maxMemory = process.memoryUsage.rss() + MAX_GROWTH_BYTES;
  let [last, since] = [0, 0];
  const watchdog = setInterval(() => {
    if (progress[0] !== last) [last, since] = [progress[0]!, performance.now()];
    if (last > 0 && performance.now() - since > hangMs) worker.emit('error', new Error('it hangs'));
    else if (process.memoryUsage.rss() > maxMemory)
      worker.emit('error', new Error('memory has grown by 1 GiB'));
  }, 100);
  try {
    return (await once(worker, 'message'))[0];
  } catch (error) {
    throw progress[0] ? new Finding(current.slice(0, progress[1]), progress[0], error as Error) : error;
  } finally {
    clearInterval(watchdog);
  }
}
