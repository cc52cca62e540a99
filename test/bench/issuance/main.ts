import { Command } from 'commander';
import { signal } from '../interruption.ts';
import { measure } from '../measure.ts';
import { integer, type Target } from '../options.ts';
import { prepareRootline, targetOf } from '../own-server.ts';
import { failureLines, fixed, table } from '../report.ts';
import { askOcsp, issueThroughApi, type Row } from './calls.ts';

const PROFILES = ['hybrid', 'ml-dsa', 'composite', 'classic'];

const { count, cluster, json } = new Command('npm run bench:issuance --')
  .description('Measures ACME under each profile and on an idle server, the service API and OCSP.')
  .option('--count <n>', 'certificates in each row', integer(1, 100_000), 2000)
  .option('--cluster', 'measure `rootline cluster`, with Kafka')
  .option('--json', 'print the report as JSON')
  .parse()
  .opts<{ count: number; cluster?: boolean; json?: boolean }>();

await using rootline = await prepareRootline();
rootline.isCluster = cluster ?? false;
await rootline.start();

async function overAcme(
  name: string,
  target: Target,
  clients: number,
  flows: number,
  warmUp = 0,
): Promise<Row> {
  const result = await measure({ ...target, name }, { clients, count: flows, warmUp, seconds: 60 }, signal);
  const failures = failureLines(result);
  if (failures.length > 0) throw new Error(failures.join('\n'));
  return result;
}

const rows: Row[] = [];
for (const profile of PROFILES) {
  const warmUp = rows.length === 0 ? count : Math.min(count, 32);
  rows.push(await overAcme(`ACME, ${profile}`, targetOf(rootline, profile), 32, count, warmUp));
}
rows.push(await overAcme('ACME, one client', targetOf(rootline), 1, Math.ceil(count / 20), 1));
const singly = await issueThroughApi(rootline, count, 1);
rows.push(
  singly.row,
  (await issueThroughApi(rootline, 2 * count, 100)).row,
  await askOcsp(rootline, singly.chains),
);

const cells = ({ name, perSecond, p50Ms, p99Ms, serverCpuMsPerCertificate }: Row) => [
  name,
  fixed(perSecond),
  fixed(p50Ms),
  fixed(p99Ms),
  fixed(serverCpuMsPerCertificate, 1),
];
console.log(
  json
    ? JSON.stringify(rows)
    : table(['Work', 'Per second', 'p50 ms', 'p99 ms', 'Server CPU ms'], rows.map(cells)),
);
