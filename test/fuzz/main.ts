import { randomInt } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { CHECKOUT } from '../support/child.ts';
import { Finding, fuzz, TARGETS } from './fuzz.ts';

const FINDINGS = join(CHECKOUT, '.cache/fuzz-findings');

const USAGE = `Usage: npm run fuzz -- [TARGET...] [--seconds N | --runs N] [--seed N]
       npm run fuzz -- TARGET --replay FILE
Targets: ${TARGETS.join(', ')}`;

function refuse(reason: string): never {
  console.error(`${reason}\n${USAGE}`);
  process.exit(2);
}

function readArguments() {
  const text = { type: 'string' } as const;
  try {
    return parseArgs({
      allowPositionals: true,
      options: { seconds: text, runs: text, seed: text, replay: text },
    });
  } catch (error) {
    refuse((error as Error).message);
  }
}

const { values, positionals } = readArguments();
const count = (name: keyof typeof values) => {
  const value = values[name];
  if (value !== undefined && !/^[1-9]\d{0,8}$/.test(value))
    refuse(`--${name} takes a number from 1 to 999999999.`);
  return value === undefined ? undefined : Number(value);
};
for (const name of positionals) if (!TARGETS.includes(name)) refuse(`There is no target "${name}".`);

if (values.replay !== undefined && positionals.length !== 1) refuse('--replay takes one target.');

const replay =
  values.replay === undefined ? undefined : readFileSync(resolve(process.env.INIT_CWD ?? '', values.replay));
const runs = replay ? 0 : count('runs');
const seconds = count('seconds') ?? (runs === undefined ? 60 : undefined);
const seed = count('seed') ?? randomInt(1, 1e9);
console.log(`Seed ${seed}`);
for (const target of positionals.length > 0 ? positionals : TARGETS) {
  try {
    const outcome = await fuzz(target, { seed, runs, seconds, replay });
    console.log(
      `${target}: ${outcome.runs} inputs; ${outcome.seedEdges} edges from the seeds, ${outcome.edges} in the end`,
    );
  } catch (error) {
    if (!(error instanceof Finding)) throw error;
    process.exitCode = 1;
    console.log(`${target}: FAILED at ${error.message}\n${(error.cause as Error).stack}`);
    if (replay) continue;
    const file = join(FINDINGS, `${target}-${seed}`);
    mkdirSync(FINDINGS, { recursive: true });
    writeFileSync(file, error.input);
    console.log(`Repeat it with: npm run fuzz -- ${target} --replay ${file}`);
  }
}
