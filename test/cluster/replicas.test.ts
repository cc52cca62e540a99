import { randomUUID } from 'node:crypto';
import { readdirSync, statSync } from 'node:fs';
import { CaService, SERVICE_NAMES } from '@rootline/contracts';
import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { AcmeClient } from '../support/acme-client.ts';
import { makeCsr } from '../support/csr.ts';
import { auditLog } from '../support/log-reader.ts';
import { until } from '../support/wait.ts';
import { Deployment } from './deployment.ts';
import { call, credentialOf } from './grpc.ts';
import { Load, patientClient } from './load.ts';
import { expectSoundLogs } from './logs.ts';

let deployment: Deployment;
beforeAll(async () => void (deployment = await Deployment.install()));
afterAll(() => deployment?.[Symbol.asyncDispose]());

/** What `rootline init` makes, in files and in the database. */
async function installed() {
  const files = readdirSync(deployment.path(), { recursive: true, encoding: 'utf8' })
    .filter((name) => statSync(deployment.path(name)).isFile())
    .map((name) => [name, deployment.read(name)]);
  const tables = ['signing.keys', 'ca.issuers', 'ca.credentials', 'transparency_log.issuers'];
  const rows = tables.map((table) => deployment.postgres.query(`SELECT * FROM ${table} ORDER BY 1`));
  const trees = await deployment.postgres.query('SELECT name, origin, size FROM transparency_log.trees');
  return { files: Object.fromEntries(files), rows: await Promise.all(rows), trees };
}

async function expectInitToChangeNothing() {
  const before = await installed();
  const { code, stdout } = await deployment.rootline(['init', '--json']);
  expect(code).toBe(0);
  expect(new Set(JSON.parse(stdout).credentials.map(({ written }: any) => written))).toEqual(
    new Set([false]),
  );
  expect(await installed()).toEqual(before);
}

describe('a new installation', () => {
  it('is not changed by a second `rootline init`', expectInitToChangeNothing);

  it('starts with acme first, and with signing and the database last', async ({ annotate }) => {
    await deployment.postgres.stop();
    for (const service of ['acme', 'enrollment', 'ca', 'transparency-log', 'signing'] as const) {
      for (const replica of deployment.of(service)) deployment.spawn(replica);
      for (const replica of deployment.of(service)) {
        await until(`${service} is alive`, async () => (await replica.status('/healthz')) === 200);
        expect(await replica.status('/readyz')).toBe(503);
      }
    }
    const startedAt = Date.now();
    await deployment.postgres.start();
    // Kafka has yet to run at all.
    for (const replica of deployment.replicas) await replica.untilReady();
    await annotate(`ready ${Date.now() - startedAt} ms after the database`);

    const { leaf } = await (await patientClient(deployment)).issue();
    expect((await auditLog(deployment)).count(leaf.raw)).toBe(1);
    expect(deployment.replicas.map(({ runs }) => runs.length)).toEqual(deployment.replicas.map(() => 1));
  });
});

describe('a running cluster', () => {
  beforeEach(() => deployment.start());

  it('is not changed by `rootline init`', expectInitToChangeNothing);

  it('completes an order whose requests alternate between two acme replicas', async () => {
    const replicas = deployment.of('acme');
    const server = deployment.through(() => replicas.reverse()[0]!, { 'x-request-id': 'alternating' });
    const { leaf } = await (await patientClient(server)).issue(['a.localhost', 'b.localhost']);
    expect((await auditLog(deployment)).count(leaf.raw)).toBe(1);
    for (const { logLines } of replicas) {
      const answered = logLines.filter((line) => line.requestId === 'alternating' && line.status);
      expect(answered.filter(({ method }) => method === 'POST').length).toBeGreaterThanOrEqual(3);
      expect(answered.filter(({ status }) => status === 400)).toEqual([]);
    }
  });

  it('refuses a nonce that the other replica has spent, also after a restart', async () => {
    const [first, second] = deployment.of('acme');
    let chosen = first;
    const client = await AcmeClient.register(deployment.through(() => chosen));
    const request = await client.sign(client.kid!);
    const unsent = await client.sign(client.kid!);
    const refusal = { status: 400, body: { type: 'urn:ietf:params:acme:error:badNonce' } };
    expect((await client.send(client.kid!, request)).status).toBe(200);
    chosen = second;
    expect(await client.send(client.kid!, request)).toMatchObject(refusal);

    await deployment.stop(['acme'], 'SIGKILL');
    await deployment.start();
    for (chosen of [first, second]) expect(await client.send(client.kid!, request)).toMatchObject(refusal);
    expect((await client.send(client.kid!, unsent)).status).toBe(200);
  });

  describe('under load', () => {
    async function logWriter() {
      const [first, second] = deployment.of('transparency-log');
      const sizes = await Promise.all([first, second].map((one) => one.metric('rootline_log_tree_size')));
      return sizes[0]! > sizes[1]! ? first : second;
    }

    it("keeps one log when the log's writer is paused past its lease, and resumed", async ({ annotate }) => {
      await using load = await Load.start(deployment);
      const paused = await logWriter();
      paused.signal('SIGSTOP');
      await load.untilMore();
      await annotate(`issuance stood still for ${load.longestGapMs} ms`);
      paused.signal('SIGCONT');
      await load.untilMore();

      // The former writer remembers an old tree, and now has to write again.
      await deployment
        .of('transparency-log')
        .find((replica) => replica !== paused)!
        .stop('SIGKILL');
      await load.untilMore();
      await deployment.start();
      await load.finish();
    });

    it.for([
      ['ca', 'SIGKILL'],
      ['ca', 'SIGSTOP'],
      ['signing', 'SIGKILL'],
      ['signing', 'SIGSTOP'],
    ] as const)('goes on when a %s replica gets %s', async ([service, signal], { annotate }) => {
      await using load = await Load.start(deployment);
      const [replica] = deployment.of(service);
      if (signal === 'SIGKILL') await replica.stop(signal);
      else replica.signal(signal);
      await load.untilMore();
      await annotate(`issuance stood still for ${load.longestGapMs} ms`);
      await deployment.start();
      await load.untilMore();
      await load.finish();
    });
  });

  it.for(['transparency-log', 'signing'] as const)(
    'answers 503 while every %s replica is down, and completes the order afterwards',
    async (service, { annotate }) => {
      const client = await AcmeClient.register(deployment);
      const order = await client.readyOrder(['localhost']);
      expect(await deployment.stop([service])).toEqual([0, 0]);

      const refusal = await client.finalize(order, await makeCsr(['localhost']));
      expect(refusal).toMatchObject({
        status: 503,
        body: { type: 'urn:ietf:params:acme:error:serverInternal' },
      });
      expect(refusal.headers.get('retry-after')).toMatch(/^[1-9]\d*$/);
      expect(JSON.stringify(refusal.body)).not.toContain('127.0.0.1');
      const waiting = (await client.post(order.url)).body;
      expect(waiting.status).toBe('processing');
      expect(waiting.certificate).toBeUndefined();

      await deployment.start();
      const readyAt = Date.now();
      const settled = await client.settled(order.url);
      await annotate(`completed ${Date.now() - readyAt} ms after the service was ready`);
      expect(settled.status).toBe('valid');
      expect((await auditLog(deployment)).count((await client.download(settled)).leaf.raw)).toBe(1);
    },
  );

  it('logs, by its event, a certificate that was stored while the log was down', async () => {
    await deployment.stop(['transparency-log']);
    // Nobody repeats this call, so only the event can bring the certificate to the log.
    const idempotencyKey = randomUUID();
    const request = {
      idempotencyKey,
      csr: await makeCsr(['localhost']),
      names: [{ type: 'dns', value: 'localhost' }],
    };
    const admin = credentialOf(deployment, 'admin');
    expect(
      await call(deployment, deployment.of('ca')[0], admin, CaService.method.issueCertificate, request),
    ).toEqual({
      status: 'UNAVAILABLE',
      code: 'UNAVAILABLE',
    });
    const [{ der }] = await deployment.postgres.query(
      'SELECT der FROM ca.certificates WHERE idempotency_key = $1',
      [idempotencyKey],
    );

    await deployment.start();
    expect(await until('it is logged', async () => (await auditLog(deployment)).count(der))).toBe(1);
  });

  it('stops cleanly, and has logged a trace in every line and no secret in any', async () => {
    expect(await deployment.stop(SERVICE_NAMES)).toEqual(deployment.replicas.map(() => 0));
    expectSoundLogs(deployment);
  });
});
