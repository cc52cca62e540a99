import { spawnSync } from 'node:child_process';
import { Command } from 'commander';
import { ROOTLINE } from '../../support/child.ts';

const ROUNDS = 21;
const LINES = ['--help', 'cert issue --help', 'serve --help'];

const { json } = new Command('npm run bench:cli --')
  .description("Measures how long `rootline --help` takes, against Node's own start.")
  .option('--json', 'print the report as JSON')
  .parse()
  .opts<{ json?: boolean }>();

/** Node cannot tell a child's CPU time, and bash can. */
function measure(words: string[]) {
  const script = 'TIMEFORMAT="%R %U %S"; time "$@" >/dev/null';
  const env = { ...process.env, LC_ALL: 'C' };
  const { status, stderr } = spawnSync('bash', ['-c', script, 'bash', ...words], { env, encoding: 'utf8' });
  if (status !== 0) throw new Error(`${words.join(' ')} ended with ${status}:\n${stderr}`);
  const [wall, user, system] = stderr.split(' ').map((seconds) => 1000 * Number(seconds));
  return { wall: wall!, cpu: user! + system! };
}

const subjects = [
  { name: 'node -e 0', words: [process.execPath, '-e', '0'] },
  ...LINES.map((line) => ({ name: `rootline ${line}`, words: [ROOTLINE, ...line.split(' ')] })),
];
// They take turns, so that a busy moment falls on all alike. The first round only fills the caches.
const rounds = Array.from({ length: 1 + ROUNDS }, () => subjects.map(({ words }) => measure(words))).slice(1);
const median = (subject: number, kind: 'wall' | 'cpu') =>
  rounds.map((round) => round[subject]![kind]).sort((a, b) => a - b)[ROUNDS >> 1]!;

const report = subjects.map(({ name }, subject) => ({
  command: name,
  wallMs: Math.round(median(subject, 'wall')),
  cpuMs: Math.round(median(subject, 'cpu')),
  cpuToNode: Number((median(subject, 'cpu') / median(0, 'cpu')).toFixed(1)),
}));
if (json) console.log(JSON.stringify(report));
else console.table(report);
