// Fuzzes one target: changes an input of the corpus, and adds the result if it takes our code somewhere new.
import { createHash } from 'node:crypto';
import { parentPort, workerData } from 'node:worker_threads';
import { Coverage } from './coverage.ts';
import { fixRandomness } from './fixed-randomness.ts';
import type { Job, Outcome } from './fuzz.ts';
import { instrument } from './instrument.ts';
import type { Entry } from './mutator.ts';
import type { Target } from './target.ts';

const MAX_INPUT_BYTES = 16_384;

const {
  target,
  seed,
  runs = Infinity,
  seconds = Infinity,
  isBlind,
  replay,
  progress,
  current,
}: Job = workerData;
const coverage = new Coverage();
fixRandomness();
const literals = instrument(coverage);
const { seeds, check }: Target = await import(`./targets/${target}.ts`);
const { withLengths } = await import('./frames.ts');
const { Mutator } = await import('./mutator.ts');

const corpus: Entry[] = [];
/** The seeds, and the inputs that found an edge. */
const favoured: Entry[] = [];
const digest = createHash('sha256');

async function run(bytes: Uint8Array) {
  // Shared with the main thread, which still has it if this one hangs or runs out of memory.
  current.set(bytes);
  progress.set([progress[0]! + 1, bytes.length]);
  coverage.begin();
  await check(bytes);
  return coverage.end();
}

function keep(input: Buffer, isFavoured: boolean) {
  const entry = { input, comparisons: isBlind ? [] : [...coverage.comparisons] };
  corpus.push(entry);
  if (isFavoured) favoured.push(entry);
  digest.update(input);
}

if (replay) await run(replay);
for (const input of seeds.map((one) => Buffer.from(one))) {
  await run(withLengths(input));
  keep(input, true);
}

const seedEdges = coverage.edges;
const mutator = new Mutator(seed, literals);
const cpuSeconds = () => (({ user, system }) => (user + system) / 1e6)(process.cpuUsage());
const deadline = cpuSeconds() + seconds;
let done = 0;
while (done < runs && (done % 64 > 0 || cpuSeconds() < deadline)) {
  // The newest inputs have been changed least, and lie deepest.
  const parent = mutator.pick(
    mutator.pick([corpus, favoured, favoured, favoured.slice(-4), corpus.slice(0, seeds.length)]),
  );
  const input = mutator.mutate(parent, mutator.pick(corpus).input).subarray(0, MAX_INPUT_BYTES);
  const news = await run(withLengths(input).subarray(0, current.length));
  if (news && !isBlind) keep(input, news === 'edge');
  done++;
}
parentPort!.postMessage({
  runs: done,
  seedEdges,
  edges: coverage.edges,
  corpus: digest.digest('hex'),
} satisfies Outcome);
