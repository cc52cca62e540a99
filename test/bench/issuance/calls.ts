import { X509Certificate } from 'node:crypto';
import { Agent } from 'undici';
import { adminOf, newRequest } from '../../support/api.ts';
import type { Rootline } from '../../support/rootline.ts';
import { certificateChecker } from '../check.ts';
import { exchange, type Question } from '../exchange.ts';
import { percentile, type Result } from '../measure.ts';
import { usageOfTree } from '../usage.ts';
import { ocspRequestFor, saysGood } from './ocsp.ts';

export type Row = Pick<Result, 'name' | 'perSecond' | 'p50Ms' | 'p99Ms' | 'serverCpuMsPerCertificate'>;

interface Calls {
  name: string;
  url: string;
  questions: Question[];
  clients: number;
  itemsEach: number;
}

/** The first third warms up. Answers are read only after the clock has stopped. */
async function time(rootline: Rootline, { name, url, questions, clients, itemsEach }: Calls) {
  const agent = new Agent({
    connections: clients,
    allowH2: false,
    connect: { ca: rootline.read('root.pem') },
  });
  const answers: Buffer[] = [];
  let next = 0;
  async function runUpTo(end: number) {
    const times: number[] = [];
    async function client() {
      while (next < end) {
        const [at, began] = [next++, performance.now()];
        const { status, body } = await exchange(agent, url, questions[at]!);
        if (status !== 200) throw new Error(`${name}: HTTP ${status}: ${body.toString()}`);
        times.push(performance.now() - began);
        answers[at] = body;
      }
    }
    await Promise.all(Array.from({ length: clients }, client));
    return times.sort((a, b) => a - b);
  }
  const cpuMs = () => usageOfTree(rootline.child.process.pid!)?.cpuMs ?? NaN;
  try {
    await runUpTo(Math.floor(questions.length / 3));
    const [cpuBefore, start] = [cpuMs(), performance.now()];
    const times = await runUpTo(questions.length);
    const items = times.length * itemsEach;
    const row: Row = {
      name,
      perSecond: (1000 * items) / (performance.now() - start),
      p50Ms: percentile(times, 50),
      p99Ms: percentile(times, 99),
      serverCpuMsPerCertificate: (cpuMs() - cpuBefore) / items,
    };
    return { row, answers };
  } finally {
    await agent.destroy();
  }
}

/** Gives the PEM chains too, each of them checked. */
export async function issueThroughApi(rootline: Rootline, count: number, batchSize: number) {
  const requests = [];
  for (let n = 0; n < Math.ceil((1.5 * count) / batchSize) * batchSize; n++) {
    const domain = `host-${n}.example.test`;
    requests.push({ domain, csr: (await newRequest([domain])).csr });
  }
  const headers = { authorization: `Bearer ${adminOf(rootline).apiKey}`, 'content-type': 'application/json' };
  const batches = Map.groupBy(
    requests.map(({ csr }) => ({ csr })),
    (_, n) => Math.floor(n / batchSize),
  );
  const isBatch = batchSize > 1;
  const { row, answers } = await time(rootline, {
    name: isBatch ? `API, batches of ${batchSize}` : 'API, one at a time',
    url: `${rootline.url}/api/v1/certificates${isBatch ? '/batch' : ''}`,
    questions: [...batches.values()].map((items) => ({
      method: 'POST',
      headers,
      body: JSON.stringify(isBatch ? { items } : items[0]),
    })),
    clients: isBatch ? 4 : 32,
    itemsEach: batchSize,
  });

  const chains: string[] = answers
    .map((body) => JSON.parse(body.toString()))
    .flatMap((answer) => (isBatch ? answer.items.map(({ certificate }: any) => certificate) : answer))
    .map(({ certificate, chain }) => certificate + chain.join(''));
  const check = certificateChecker({ root: rootline.read('root.pem') });
  requests.forEach(({ domain, csr }, at) =>
    check(chains[at]!, { domain, csr: Buffer.from(csr.replace(/-----.*-----/g, ''), 'base64') }, new Date()),
  );
  return { row, chains };
}

export async function askOcsp(rootline: Rootline, chains: string[]) {
  const headers = { 'content-type': 'application/ocsp-request' };
  const { row, answers } = await time(rootline, {
    name: 'OCSP',
    url: `${rootline.httpUrl}/ocsp`,
    questions: chains.map((chain) => ({ method: 'POST', headers, body: ocspRequestFor(chain) })),
    clients: 32,
    itemsEach: 1,
  });
  if (!answers.every((answer, at) => saysGood(answer, new X509Certificate(chains[at]!).serialNumber)))
    throw new Error('an OCSP answer does not say "good"');
  return row;
}
