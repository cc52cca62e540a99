import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { toBase64, u64 } from '@rootline/codec';
import { bind, LogService } from '@rootline/contracts';
import { KeyServiceStandIn, startTestService } from '@rootline/host/testing';
import { createHttpHandler, createLogger, pause } from '@rootline/platform';
import { startTestDatabase } from '@rootline/store/testing';
import { certificateEntryKey, encodeTileEntry, entryLeafHash, type EntryPlace } from '@rootline/tlog';
import { Command, InvalidArgumentError } from 'commander';
import { logHandlers } from '../src/handlers.ts';
import { transparencyLog } from '../src/index.ts';
import { type Log, openLog } from '../src/log.ts';
import { ctReadRoutes } from '../src/routes/ct-reads.ts';
import { newCa } from '../test/authorities.ts';

const CALLERS = 1024;
const SAMPLES = 200;

function toCount(text: string): number {
  if (!/^[1-9]\d{0,7}$/.test(text)) throw new InvalidArgumentError('It must be a whole number from 1.');
  return Number(text);
}

const { sizes, count, json } = new Command('npm run bench:log --')
  .description('Measures appends, proofs and memory as the log grows.')
  .option(
    '--sizes <list>',
    'entries in the tree',
    (text) => text.split(',').map(toCount),
    [1000, 100_000, 1_000_000],
  )
  .option('--count <number>', 'hybrid certificates appended at each size', toCount, 15_000)
  .option('--json', 'print the report as JSON')
  .parse()
  .opts<{ sizes: number[]; count: number; json?: boolean }>();

await using postgres = await startTestDatabase();
let log!: Log;
await using service = await startTestService(
  {
    ...transparencyLog,
    async start(context) {
      log = await openLog(context);
      return { bindings: [bind(LogService, logHandlers(log))] };
    },
  },
  { database: postgres.database, peers: [new KeyServiceStandIn().binding] },
);
const telemetry = { logger: createLogger('warn'), metrics: service.context.metrics };
await using server = createServer(await createHttpHandler([(app) => ctReadRoutes(app, log)], telemetry));
await once(server.listen(0, '127.0.0.1'), 'listening');
const { storage } = log.forest.certificates.active.tree;

const client = service.clientFor('ca', LogService);
const root = await newCa('hybrid', 'Root');
const ca = await newCa('hybrid', 'Issuing CA', root);
await client.registerIssuer({ chain: [ca.der, root.der] });

const append = (certificate: Uint8Array): Promise<unknown> =>
  client.appendCertificate({ certificate, issuerFingerprint: ca.fingerprint });

async function milliseconds(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

function sideBySide(total: number, work: (n: number) => Promise<unknown>): Promise<unknown> {
  let next = 0;
  return Promise.all(
    Array.from({ length: CALLERS }, async () => {
      while (next < total) await work(next++);
    }),
  );
}

/** `prepare` is not timed. */
async function timesOf(
  prepare: () => Promise<() => Promise<unknown>>,
): Promise<{ median: number; p99: number }> {
  const times: number[] = [];
  while (times.length < Math.min(SAMPLES, count)) times.push(await milliseconds(await prepare()));
  times.sort((a, b) => a - b);
  const rank = (share: number): number => times[Math.ceil(times.length * share) - 1] as number;
  return { median: rank(0.5), p99: rank(0.99) };
}

/** With tiny made-up certificates, since signing a million takes longer than all the rest. */
async function growTo(size: number): Promise<void> {
  const from = (await storage.head()).size;
  await sideBySide(size - from, (n) => {
    const certificate = u64(from + n);
    const encode = (place: EntryPlace) => {
      const entry = { type: 'certificate', certificate, ...place, chainFingerprints: [] } as const;
      return { record: encodeTileEntry(entry), leafHash: entryLeafHash(entry) };
    };
    return log.forest.certificates.append({ duplicateKey: certificateEntryKey(certificate), encode });
  });
}

async function appendsPerSecond(): Promise<number> {
  const certificates: Uint8Array[] = [];
  while (certificates.length < count) certificates.push(await ca.issue());
  const before = (await storage.head()).size;
  const elapsed = await milliseconds(() => sideBySide(count, (n) => append(certificates[n] as Uint8Array)));
  return (((await storage.head()).size - before) / elapsed) * 1000;
}

async function get(query: string): Promise<void> {
  const { port } = server.address() as AddressInfo;
  const response = await fetch(`http://127.0.0.1:${port}/log/certificates/ct/v1/${query}`);
  const body = await response.text();
  if (!response.ok) throw new Error(`${query} answered ${body}`);
}

async function measure(wanted: number) {
  await growTo(wanted);
  const rate = await appendsPerSecond();
  const idle = await timesOf(async () => {
    const [certificate] = await Promise.all([ca.issue(), pause(20)]);
    return () => append(certificate);
  });
  const { size } = await storage.head();
  const anyIndex = (): number => Math.floor(Math.random() * size);
  const inclusion = await timesOf(async () => {
    const index = anyIndex();
    const tile = await storage.tile({ level: 0, index: Math.floor(index / 256), width: (index % 256) + 1 });
    const hash = encodeURIComponent(toBase64((tile as Uint8Array).subarray(-32)));
    return () => get(`get-proof-by-hash?hash=${hash}&tree_size=${size}`);
  });
  const consistency = await timesOf(
    async () => () => get(`get-sth-consistency?first=${anyIndex() + 1}&second=${size}`),
  );
  // Twice, since buffers are freed by the collection after the one that finds them dead.
  for (let round = 0; round < 2; round++) await pause(100).then(() => globalThis.gc?.());
  const { heapUsed, external } = process.memoryUsage();
  return { size: wanted, rate, idle, inclusion, consistency, liveMb: (heapUsed + external) / 1e6 };
}

type Result = Awaited<ReturnType<typeof measure>>;
const results: Result[] = [];
for (const size of sizes.toSorted((a, b) => a - b)) {
  console.error(`Measuring at ${size} entries...`);
  results.push(await measure(size));
}

const [first] = results as [Result];
const whole = (value: number): string => Math.round(value).toLocaleString('en');
const times = ({ median, p99 }: Result['idle']): string => `${median.toFixed(1)}; ${p99.toFixed(1)} ms`;
const row = (label: string, cell: (result: Result) => string): string =>
  `| ${label} | ${results.map(cell).join(' | ')} |`;
const table = [
  row('Entries before', ({ size }) => whole(size)),
  row('---', () => '---'),
  row('Appended per second; ratio', ({ rate }) => `${whole(rate)}; ${(rate / first.rate).toFixed(2)}`),
  row('One append to an idle log: median; p99', ({ idle }) => times(idle)),
  row('Inclusion proof', ({ inclusion }) => times(inclusion)),
  row('Consistency proof', ({ consistency }) => times(consistency)),
  row('Live memory; ratio', ({ liveMb }) => `${whole(liveMb)} MB; ${(liveMb / first.liveMb).toFixed(2)}`),
];
console.log(json ? JSON.stringify({ results }) : table.join('\n'));
