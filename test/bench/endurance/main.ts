import { Command } from 'commander';
import { signal } from '../interruption.ts';
import { measure, type Result } from '../measure.ts';
import { integer } from '../options.ts';
import { prepareRootline, targetOf } from '../own-server.ts';
import { failureLines, fixed, table } from '../report.ts';
import { overload } from './overload.ts';

const OVERLOAD = 5;

const { seconds, window, overloadSeconds, json } = new Command('npm run bench:endurance --')
  .description(
    'Keeps one server under ACME load as its data grows, and then offers it five times what it can serve.',
  )
  .option('--seconds <n>', 'time under load', integer(1, 86_400), 600)
  .option('--window <n>', 'flows in each row', integer(1, 100_000), 10_000)
  .option('--overload-seconds <n>', 'time under overload', integer(1, 60), 20)
  .option('--json', 'print the report as JSON')
  .parse()
  .opts<{ seconds: number; window: number; overloadSeconds: number; json?: boolean }>();

await using rootline = await prepareRootline();
const target = targetOf(await rootline.start());

const soak: (Result & { stored: number; loadedSeconds: number })[] = [];
let [stored, loadedSeconds] = [0, 0];
while (loadedSeconds < seconds) {
  const result = await measure(target, { clients: 32, count: window, warmUp: 0, seconds }, signal);
  const failures = failureLines(result);
  if (failures.length > 0) throw new Error(failures.join('\n'));
  stored += result.certificates;
  loadedSeconds += result.seconds!;
  soak.push({ ...result, stored, loadedSeconds });
  console.error(`${stored} certificates after ${fixed(loadedSeconds)} s`);
}
const capacity = soak.at(-1)!.perSecond!;
const overloaded = await overload(target, OVERLOAD * capacity, overloadSeconds, signal);

const { offered, served, shed, failures, perSecond, p50Ms, p99Ms, memory } = overloaded;
const failed = offered - served - shed;
const report = [
  table(
    ['Seconds', 'Stored', 'Per second', 'p99 ms', 'Server CPU ms', 'Driver CPU ms', 'PSS MB'],
    soak.map((row) => [
      fixed(row.loadedSeconds),
      fixed(row.stored),
      fixed(row.perSecond),
      fixed(row.p99Ms),
      fixed(row.serverCpuMsPerCertificate, 1),
      fixed(row.driverCpuMsPerCertificate, 1),
      fixed(row.memoryAfterLoad?.pssMb),
    ]),
  ),
  table(
    ['Offered', 'Served', 'Shed', 'Failed', 'Served per second', 'Of capacity', 'p50 ms', 'p99 ms', 'PSS MB'],
    [
      [
        ...[offered, served, shed, failed, perSecond].map((value) => fixed(value)),
        fixed(perSecond / capacity, 2),
        fixed(p50Ms),
        fixed(p99Ms),
        fixed(memory?.pssMb),
      ],
    ],
  ),
  ...failureLines({ name: 'Overload', failures }),
];
console.log(json ? JSON.stringify({ soak, overloaded }) : report.join('\n\n'));
process.exitCode = failed > 0 ? 1 : 0;
