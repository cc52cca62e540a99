import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { CHECKOUT, ROOTLINE, run } from '../support/child.ts';
import { auditLog } from '../support/log-reader.ts';
import { Rootline } from '../support/rootline.ts';
import { until } from '../support/wait.ts';
import { outputOf } from './commands.ts';
import { grpcurlPath } from './install-tools.ts';
import { patientClient } from './load.ts';

let rootline: Rootline;
let path: string;
beforeAll(async () => {
  path = [dirname(await grpcurlPath()), dirname(ROOTLINE), process.env.PATH].join(delimiter);
  rootline = await Rootline.prepare();
  rootline.env.ROOTLINE_DATA_DIR = join(rootline.home, '.rootline');
  await rootline.start({}, ['--replicas', '2']);
});
afterAll(() => rootline?.[Symbol.asyncDispose]());

const processes = (): { service: string; pid: number; httpPort?: number }[] =>
  JSON.parse(rootline.read('cluster.json')).processes;

/** A zombie has ended; only its new parent has yet to notice. */
function isRunning(pid: number) {
  try {
    return !/\) [ZX] /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

async function untilOnTopic(serial: string) {
  const args = [
    '-b',
    rootline.endpoints.kafka,
    '-C',
    '-t',
    'rootline.certificates',
    '-e',
    '-q',
    '-f',
    '%k\n',
  ];
  await until('the event is on its topic', async () => (await outputOf('kcat', args)).includes(serial));
}

describe('the commands in the docs', () => {
  /** Runs each `sh` block that follows `<!-- run -->`, and gives what they print. */
  async function runBlocksOf(page: string) {
    const text = readFileSync(join(CHECKOUT, 'docs', page), 'utf8');
    const blocks = [...text.matchAll(/<!-- run -->\s*```sh\n(.*?)```/gs)].map(([, block]) => block!);
    expect(blocks).toHaveLength(text.split('<!-- run -->').length - 1);
    // Without these, a client would be left to choose an address by itself.
    expect(rootline.endpoints).toMatchObject({
      grpc: `localhost:${rootline.env.ROOTLINE_GRPC_PORT}`,
      kafka: expect.stringMatching(/^127\.0\.0\.1:\d+$/),
    });
    let printed = '';
    for (const block of blocks) {
      printed += await outputOf('sh', ['-e', '-c', block], {
        cwd: rootline.home,
        env: { PATH: path, CHECKOUT },
      });
    }
    return printed;
  }
  const certificateIn = (printed: string) =>
    new X509Certificate(Buffer.from(/"certificate": ?"([^"]+)"/.exec(printed)![1]!, 'base64'));

  it('call the CA, health and reflection with grpcurl', async () => {
    const printed = await runBlocksOf('cluster.md');
    expect(printed).toMatch(/^rootline\.ca\.v1\.CaService$/m);
    expect(printed).toContain('"status": "SERVING"');
    const certificate = certificateIn(printed);
    expect(certificate.subjectAltName).toBe('DNS:app.example.internal');
    expect((await auditLog(rootline)).count(certificate.raw)).toBe(1);
  });

  it('use the service API with curl and grpcurl', async () => {
    const printed = await runBlocksOf('api.md');
    const certificate = new X509Certificate(readFileSync(join(rootline.home, 'web.pem')));
    expect(certificate.subjectAltName).toBe('DNS:web.shop.internal');
    expect(
      printed.match(new RegExp(`"serial": ?"${certificate.serialNumber.toLowerCase()}"`, 'g')),
    ).toHaveLength(2);
  });

  it('issue, verify and revoke as the README says', async () => {
    await runBlocksOf('../README.md');
    const { serialNumber, publicKey } = new X509Certificate(readFileSync(join(rootline.home, 'pq.pem')));
    expect(publicKey.asymmetricKeyType).toBe('ml-dsa-65');
    const shown = await outputOf(ROOTLINE, ['cert', 'get', serialNumber, '--json'], { cwd: rootline.home });
    expect(JSON.parse(shown).status).toBe('revoked');
  });

  it('read the events with kcat and buf, and replay dead letters', async () => {
    const serial = (await (await patientClient(rootline)).issue()).leaf.serialNumber.toLowerCase();
    await untilOnTopic(serial);
    const printed = await runBlocksOf('events.md');
    expect(printed).toMatch(new RegExp(`^${serial} .*ce_type=rootline.events.v1.CertificateIssued`, 'm'));
    expect((await auditLog(rootline)).count(certificateIn(printed).raw)).toBe(1);
    expect(printed.match(/^Dead letters: 0\. Replayed: 0\.$/gm)).toHaveLength(2);
  });
});

it.for([
  ['cluster --replicas 0', 'from 1 to 4'],
  ['cluster --replicas 5', 'from 1 to 4'],
  ['cluster --host 127.0.0.2', 'runs only on 127.0.0.1'],
  ['events replay', 'No Kafka is known'],
] as const)('refuses `rootline %s` in a new directory', async ([command, reason]) => {
  await using fresh = await Rootline.prepare();
  const { code, stderr } = await run(ROOTLINE, command.split(' '), { env: fresh.env });
  expect([code, stderr]).toEqual([2, expect.stringContaining(reason)]);
});

describe('`rootline cluster`', () => {
  it.for(['transparency-log', 'kafka'])(
    'starts %s again after it is killed',
    async (service, { annotate }) => {
      const position = processes().findIndex((one) => one.service === service);
      const { pid, httpPort } = processes()[position]!;
      process.kill(pid, 'SIGKILL');
      const killedAt = Date.now();

      await until('cluster.json has its successor', () => processes()[position]!.pid !== pid);
      expect(isRunning(processes()[position]!.pid)).toBe(true);
      if (httpPort)
        await until('it is ready', async () => (await fetch(`http://127.0.0.1:${httpPort}/readyz`)).ok);
      const { leaf } = await (await patientClient(rootline)).issue();
      await untilOnTopic(leaf.serialNumber.toLowerCase());
      await annotate(`all worked again after ${Date.now() - killedAt} ms`);
    },
  );

  it('leaves no service and no Kafka running when it is killed', async ({ onTestFailed }) => {
    const pids = processes().map(({ pid }) => pid);
    onTestFailed(() => pids.filter(isRunning).forEach((pid) => process.kill(pid, 'SIGKILL')));
    expect(pids.filter(isRunning)).toHaveLength(11);
    rootline.child.process.kill('SIGKILL');
    await until('they have all ended', () => !pids.some(isRunning));
  });
});
