import { truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command, InvalidArgumentError } from 'commander';
import { ROOTLINE, run } from '../../support/child.ts';
import { Rootline } from '../../support/rootline.ts';

function toCount(text: string) {
  if (!/^[1-9]\d{0,5}$/.test(text)) throw new InvalidArgumentError('It must be a whole number from 1.');
  return Number(text);
}

const { megabytes, rounds, json } = new Command('npm run bench:sign-file --')
  .description('Measures `rootline sign` and `rootline verify` on a large file, against bare SHA-256.')
  .option('--megabytes <number>', "the file's size", toCount, 2000)
  .option('--rounds <number>', 'how often each is run', toCount, 5)
  .option('--json', 'print the report as JSON')
  .parse()
  .opts<{ megabytes: number; rounds: number; json?: boolean }>();

await using rootline = await Rootline.start();
const file = join(rootline.home, 'artifact');

async function succeed(command: string, args: string[], env = {}) {
  const result = await run(command, args, { env, cwd: rootline.home });
  if (result.code !== 0) throw new Error(`${args[0]} ended with ${result.code}:\n${result.stderr}`);
  return { ...result, answer: JSON.parse(result.stdout) };
}

async function measure(line: string) {
  const env = { ...rootline.env, NODE_OPTIONS: `--import=${import.meta.resolve('./peak.ts')}` };
  const start = performance.now();
  const { answer, stderr } = await succeed(ROOTLINE, [...line.split(' '), '--json'], env);
  const seconds = (performance.now() - start) / 1000;
  return { answer, seconds, peakMb: (Number(stderr.trim().split('\n').at(-1)) * 1024) / 1e6 };
}

const sign = () => measure('sign artifact --out bundle');
const verify = () => measure('verify artifact --bundle bundle');
const bare = async () =>
  (await succeed(process.execPath, [join(import.meta.dirname, 'bare.ts'), file])).answer;

// The warm-up makes the key, and fills the caches of compiled code and of the file's pages.
writeFileSync(file, '');
await sign();
await verify();
truncateSync(file, megabytes * 1e6);
await bare();

const results = [];
for (let round = 0; round < rounds; round++) {
  const result = { bare: await bare(), sign: await sign(), verify: await verify() };
  if (result.sign.answer.artifactDigest !== `sha256:${result.bare.digest}`)
    throw new Error('the digests differ');
  results.push(result);
}

const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1]!;
const bareSeconds = median(results.map((result) => result.bare.seconds));
const commands = (['sign', 'verify'] as const).map((name) => ({
  name,
  seconds: median(results.map((result) => result[name].seconds)),
  ratio: median(results.map((result) => result[name].seconds / result.bare.seconds)),
  peakMb: Math.max(...results.map((result) => result[name].peakMb)),
}));
const table = [
  `| ${megabytes} MB | Seconds | Ratio to bare | Peak RSS MB |`,
  '| --- | --- | --- | --- |',
  `| Bare SHA-256 | ${bareSeconds.toFixed(2)} | | |`,
  ...commands.map(
    ({ name, seconds, ratio, peakMb }) =>
      `| \`rootline ${name}\` | ${seconds.toFixed(2)} | ${ratio.toFixed(2)} | ${Math.round(peakMb)} |`,
  ),
];
console.log(json ? JSON.stringify({ megabytes, bareSeconds, commands }) : table.join('\n'));
