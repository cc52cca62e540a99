import { createHash, randomBytes, randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { create, fromBinary, toBinary } from '@bufbuild/protobuf';
import { RootlineClient } from '@rootline/client';
import { CertificateIssuedSchema, LogService, SERVICE_NAMES, TOPICS } from '@rootline/contracts';
import { PkiError } from '@rootline/errors';
import { Kafka as KafkaBinding, type CloudEvent } from 'cloudevents';
import { bytesEqual } from '@rootline/codec';
import { canonicalSignature } from '@rootline/hybrid';
import { parseCertificate } from '@rootline/x509';
import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { makeCsr } from '../support/csr.ts';
import { auditLog } from '../support/log-reader.ts';
import { until } from '../support/wait.ts';
import { Deployment } from './deployment.ts';
import { call, identityOf } from './grpc.ts';
import { Load, patientClient } from './load.ts';
import { expectSoundLogs } from './logs.ts';
import { createOutsideCa, type OutsideCa } from './outside-ca.ts';

const CERTIFICATES = 'rootline.certificates';
const DEAD_LETTERS = 'rootline.dead-letters';
const WRONG_PASSWORD = randomBytes(16).toString('hex');

let deployment: Deployment;
let stranger: OutsideCa;
beforeAll(async () => {
  deployment = await Deployment.install();
  stranger = await createOutsideCa(deployment.home);
});
beforeEach(() => deployment.start());
afterAll(() => deployment?.[Symbol.asyncDispose]());

const sha256 = (bytes: Uint8Array) => createHash('sha256').update(bytes).digest();
const serialsIn = async (topic: string) =>
  (await deployment.kafka.records(topic)).map(({ headers }) => headers.ce_subject);
const logLinesOf = (service: Parameters<Deployment['of']>[0]) =>
  deployment.of(service).flatMap(({ logLines }) => logLines);

function fileWith(content: Uint8Array | string) {
  const file = join(deployment.home, randomUUID());
  writeFileSync(file, content);
  return file;
}

async function untilRelayed() {
  await until(
    'the outbox is empty',
    async () => (await deployment.postgres.query('SELECT FROM ca.outbox')).length === 0,
  );
}

describe('the events of an issuance', () => {
  it("carry the request's id and trace, as do the logs of every service on its way", async () => {
    const [requestId, traceId] = [randomUUID(), randomBytes(16).toString('hex')];
    const client = await patientClient(deployment);
    const order = await client.readyOrder(['localhost']);
    client.server = deployment.through(() => deployment.of('acme')[0], {
      'x-request-id': requestId,
      traceparent: `00-${traceId}-00f067aa0ba902b7-01`,
      tracestate: 'vendor=1',
    });
    expect((await client.finalize(order, await makeCsr(['localhost']))).status).toBe(200);

    const isOurs = (line: any) => line.requestId === requestId && line.traceId === traceId;
    for (const service of SERVICE_NAMES.filter((name) => name !== 'enrollment'))
      await until(`${service} has logged it`, () => logLinesOf(service).some(isOurs));
    const handled = await until('the consumer has logged it', () =>
      logLinesOf('transparency-log').find((line) => isOurs(line) && line.msg === 'event handled'),
    );
    const records = await deployment.kafka.records(CERTIFICATES);
    expect(records.find(({ headers }) => headers.ce_id === handled.eventId)?.headers).toMatchObject({
      ce_requestid: requestId,
      ce_traceparent: expect.stringMatching(`^00-${traceId}-[\\da-f]{16}-01$`),
      ce_tracestate: 'vendor=1',
    });
  });

  it('are valid to the CloudEvents SDK, on every topic', async () => {
    const url = `https://localhost:${deployment.of('signing')[0].port}`;
    const enrollmentUrl = `https://localhost:${deployment.of('enrollment')[0].port}`;
    using admin = new RootlineClient({
      url,
      enrollmentUrl,
      roots: deployment.read('root.pem'),
      apiKey: deployment.read('admin.key'),
    });
    await deployment
      .through(() => deployment.of('enrollment')[0])
      .fetch('/enroll', {
        method: 'POST',
        headers: { authorization: `Bearer ${(await admin.createTicket()).secret}` },
        body: await makeCsr([]),
      });
    await admin.createSigningAccount({ name: 'team' });
    await admin.createSigningKey('team', { name: 'main' });
    await admin.signPayloads('team', 'main', { payloads: [''] });
    const { leaf } = await (await patientClient(deployment)).issue();
    await untilRelayed();
    const events = [];
    for (const topic of TOPICS) {
      const records = await until(`${topic} has records`, async () => {
        const found = await deployment.kafka.records(topic);
        return found.length > 0 && found;
      });
      for (const { key, value, headers } of records) {
        const message = {
          key: Buffer.from(key!).toString(),
          value: Buffer.from(value!),
          headers,
          body: value,
        };
        const event = KafkaBinding.toEvent(message) as CloudEvent<Uint8Array>;
        expect(event.validate()).toBe(true);
        expect(event).toMatchObject({ id: headers.ce_id, time: headers.ce_time, subject: message.key });
        events.push(event);
      }
    }

    const event = events.find(({ subject }) => subject === leaf.serialNumber.toLowerCase())!;
    expect(event).toMatchObject({
      specversion: '1.0',
      source: '/rootline/ca',
      type: 'rootline.events.v1.CertificateIssued',
      datacontenttype: 'application/protobuf',
    });
    expect(leaf.raw.equals(fromBinary(CertificateIssuedSchema, event.data!).certificate)).toBe(true);
  });
});

describe('while Kafka is down', () => {
  const gauges = (name: string) =>
    Promise.all(deployment.of('ca').map((replica) => replica.metric(`rootline_outbox_${name}`)));
  const untilGauges = (name: string, holds: (value: number) => boolean) =>
    until(`${name} is as expected`, async () => (await gauges(name)).every(holds));

  it('issuance goes on, and no event is lost', async ({ annotate }) => {
    await using load = await Load.start(deployment);
    await deployment.kafka.stop();
    await load.untilMore();
    await untilGauges('pending_events', (count) => count > 0);
    await untilGauges('lag_seconds', (seconds) => seconds > 1);
    await load.finish();
    for (const replica of deployment.replicas) expect(await replica.status('/readyz')).toBe(200);

    await deployment.kafka.start();
    const startedAt = Date.now();
    await untilRelayed();
    await annotate(`relayed ${Date.now() - startedAt} ms after Kafka was back`);
    await untilGauges('pending_events', (count) => count === 0);
    await untilGauges('lag_seconds', (seconds) => seconds === 0);

    const serials = load.certificates.map(({ serialNumber }) => serialNumber.toLowerCase());
    expect(await serialsIn(CERTIFICATES)).toEqual(expect.arrayContaining(serials));
    const last = (await deployment.kafka.records(CERTIFICATES)).find(
      ({ headers }) => headers.ce_subject === serials.at(-1),
    )!;
    await until('the consumer is back', () =>
      logLinesOf('transparency-log').some(({ eventId }) => eventId === last.headers.ce_id),
    );
    await annotate(`consumed within ${Date.now() - startedAt} ms`);
  });
});

it('keeps the order of each key, with two relays and many batches', async () => {
  const [KEYS, EVENTS] = [7, 700];
  await deployment.postgres.query(
    `INSERT INTO ca.outbox (id, topic, key, type, time, trace, data)
     SELECT gen_random_uuid(), 'rootline.keys', 'ordered-' || n % $1, 'test.Numbered', now(), '{}', n::text::bytea AS data
     FROM generate_series(0, $2 - 1) n ORDER BY n`,
    [KEYS, EVENTS],
  );
  await untilRelayed();

  const listing = await deployment.kafka.kcat('-C', '-t', 'rootline.keys', '-e', '-q', '-f', '\n%k %p %s\n');
  const rows = [...listing.matchAll(/^ordered-(\d) (\d) (\d+)$/gm)].map((row) => row.slice(1).map(Number));
  expect(new Set(rows.map(([, partition]) => partition)).size).toBeGreaterThan(1);
  for (let key = 0; key < KEYS; key++) {
    // Delivery is at least once, so only first copies count.
    const numbers = new Set(rows.filter((row) => row[0] === key).map((row) => row[2]));
    expect([...numbers]).toEqual(Array.from({ length: EVENTS / KEYS }, (_, turn) => key + turn * KEYS));
  }
});

describe("Rootline's Kafka client", () => {
  it("passes a handler's failure on as it is, and delivers the records again", async () => {
    await using broker = await deployment.kafka.connect();
    const [group, failure] = [randomUUID(), new PkiError('UNAVAILABLE', 'the log is down')];
    const failing = broker.drain(group, 'rootline.identities', () => Promise.reject(failure), {
      commit: true,
    });
    await expect(failing).rejects.toBe(failure);

    const offsets: string[] = [];
    const note = async (records: readonly { offset: string }[]) =>
      void offsets.push(...records.map(({ offset }) => offset));
    await broker.drain(group, 'rootline.identities', note, { commit: true });
    expect(offsets).toHaveLength((await deployment.kafka.records('rootline.identities')).length);
  });

  it('gives up draining a topic that another member of the group holds', async () => {
    await using broker = await deployment.kafka.connect();
    const group = randomUUID();
    const [holding, released] = [Promise.withResolvers<undefined>(), Promise.withResolvers<undefined>()];
    const hold = () => (holding.resolve(undefined), released.promise);
    const holder = broker.drain(group, 'rootline.identities', hold, { commit: false }).catch(() => undefined);
    await holding.promise;

    const draining = broker.drain(group, 'rootline.identities', hold, { commit: false, stallMs: 500 });
    await expect(draining.finally(() => released.resolve(undefined))).rejects.toMatchObject({
      code: 'KAFKA_UNAVAILABLE',
      message: expect.stringContaining('nothing else reads it'),
    });
    await holder;
  });
});

describe('poison', () => {
  const envelope = (id: string) =>
    [
      'ce_specversion=1.0',
      `ce_id=${id}`,
      'ce_source=/rootline/ca',
      'ce_type=rootline.events.v1.CertificateIssued',
      'content-type=application/protobuf',
    ].flatMap((header) => ['-H', header]);
  const issued = (certificate: Uint8Array, issuer: Uint8Array) =>
    toBinary(
      CertificateIssuedSchema,
      create(CertificateIssuedSchema, { certificate, issuerFingerprint: sha256(issuer) }),
    );
  /** Always to one partition, where each record stands in the way of the next. */
  const produce = (value: Uint8Array | string, ...args: string[]) =>
    deployment.kafka.kcat('-P', '-t', CERTIFICATES, '-p', '0', ...args, fileWith(value));

  async function replay(...args: string[]) {
    const { code, stdout, stderr } = await deployment.rootline(['events', 'replay', ...args]);
    expect(code, stderr).toBe(0);
    return stdout;
  }
  const untilDeadLetters = (count: number) =>
    until(`there are ${count} dead letters`, async () => {
      const { deadLetters } = JSON.parse(await replay('--dry-run', '--json'));
      const positions = new Map<string, any>(deadLetters.map((letter: any) => [letter.position, letter]));
      const offsetOf = ({ position }: any) => Number(position.split(':')[1]);
      return positions.size >= count && [...positions.values()].sort((a, b) => offsetOf(a) - offsetOf(b));
    });

  it('blocks nothing, enters no log, and is handled by a replay once it is mended', async () => {
    const { issuers } = await (await patientClient(deployment)).issue();
    // OpenSSL gives the low s, which the log demands of an event, every other time.
    const foreign = await until('a certificate has the low s', async () => {
      const { der } = await stranger.issue('DNS:foreign.example');
      const { signature } = parseCertificate(der);
      return bytesEqual(signature, canonicalSignature('ecdsa-p384', signature)) && der;
    });
    const { der: forged } = await stranger.issue('DNS:forged.example');
    const before = await auditLog(deployment);

    await produce('junk');
    await produce(Buffer.alloc(9, 0xff), ...envelope('junk-data'));
    for (const codec of ['gzip', 'snappy', 'lz4', 'zstd'])
      await produce('a'.repeat(5000), '-z', codec, '-H', `ce_id=${codec}`);
    await produce(Buffer.alloc(900_000, 0xff), ...envelope('huge'));
    await produce(issued(forged, issuers[0]!.raw), ...envelope('forged'));
    await produce(issued(foreign, stranger.root.der), ...envelope('foreign'));

    const letters = await untilDeadLetters(9);
    expect(letters.map(({ id, reason, replayable }) => [id, reason.split(':')[0], replayable])).toEqual([
      [undefined, 'EVENT_MALFORMED', true],
      ...['junk-data', 'gzip', 'snappy', 'lz4', 'zstd'].map((id) => [id, 'EVENT_MALFORMED', true]),
      [undefined, 'EVENT_MALFORMED', false],
      ['forged', expect.stringMatching(/^(CERTIFICATE|ISSUER)_(?!UNKNOWN)/), true],
      ['foreign', 'ISSUER_UNKNOWN', true],
    ]);
    expect(letters[0]).toMatchObject({ topic: CERTIFICATES, consumer: 'transparency-log' });
    expect(await deployment.kafka.kcat('-C', '-t', DEAD_LETTERS, '-e', '-q', '-f', '%h\n')).toContain(
      'ce_id=forged',
    );
    expect((await auditLog(deployment)).checkpoint.size).toBe(before.checkpoint.size);
    expect(await replay('--dry-run')).toMatch(
      /^rootline.certificates {2}0:\d+ {2}ISSUER_UNKNOWN.*\n(.*\n)*.* Replayed: 0\.$/m,
    );

    const [log] = deployment.of('transparency-log');
    const chain = [stranger.root.der];
    const ca = await identityOf(deployment, 'ca');
    expect((await call(deployment, log, ca, LogService.method.registerIssuer, { chain })).status).toBe('OK');
    expect(JSON.parse(await replay('--json')).replayed).toBeGreaterThanOrEqual(8);
    await until('the mended event is handled', async () => (await auditLog(deployment)).count(foreign));

    const returned = await untilDeadLetters(7);
    expect(returned.map(({ id }) => id)).toContain('forged');
    expect(returned.map(({ id }) => id)).not.toContain('foreign');
    const after = await auditLog(deployment);
    expect([after.count(foreign), after.count(forged)]).toEqual([1, 0]);
  });

  it('with 100,000 headers is set aside, and does not freeze the log', async () => {
    await using broker = await deployment.kafka.connect();
    const headers = Object.fromEntries(Array.from({ length: 100_000 }, (_, n) => [`h${n.toString(36)}`, '']));
    await broker.send(CERTIFICATES, [{ key: Buffer.from('many-headers'), value: null, headers }]);
    const letter = await until('it is a dead letter', async () =>
      (await deployment.kafka.records(DEAD_LETTERS)).find(({ key }) => String(key) === 'many-headers'),
    );
    expect(Object.keys(letter.headers).length).toBeLessThan(100);
  });

  it("cannot write to the operator's terminal", async () => {
    const note = ['-H', 'rootline_dead_reason=\x1b[2Jcleared'];
    await deployment.kafka.kcat('-P', '-t', DEAD_LETTERS, ...note, fileWith('junk'));
    expect(await replay('--dry-run')).toContain('-  -  not replayable: ?[2Jcleared\n');
  });

  it('is replayed to its end when a transaction wrote the last dead letter', async () => {
    // The commit marker takes an offset, and is never delivered as a record.
    const inTransaction = ['-X', `transactional.id=${randomUUID()}`, '-H', 'ce_id=transactional'];
    await deployment.kafka.kcat('-P', '-t', DEAD_LETTERS, '-p', '0', ...inTransaction, fileWith('junk'));
    await until('it is reported', async () => (await replay('--json')).includes('"transactional"'));
    expect(await replay('--json')).not.toContain('"transactional"');
  });
});

describe('a connection that cannot be trusted', () => {
  it.for([
    [
      'a wrong password',
      () => ({ ROOTLINE_KAFKA_PASSWORD_FILE: fileWith(WRONG_PASSWORD) }),
      /authentication failed/i,
    ],
    ['an untrusted certificate', () => ({ ROOTLINE_KAFKA_CA_FILE: stranger.root.file }), /certificate/],
    [
      'a certificate for another name',
      () => ({
        ROOTLINE_KAFKA_BROKERS: deployment.env.ROOTLINE_KAFKA_BROKERS!.replace('127.0.0.1', 'localhost'),
      }),
      /altnames|is not cert's CN/,
    ],
  ] as const)('to Kafka is refused for %s', async ([, spoiled, reason]) => {
    const { code, stderr } = await deployment.rootline(['events', 'replay', '--dry-run'], spoiled());
    expect(code).toBe(3);
    expect(/^rootline: .*/m.exec(stderr)?.[0]).toMatch(reason);
  });

  it('to Kafka leaves a service running, and saying why', async () => {
    const [replica] = deployment.of('transparency-log');
    await replica.stop();
    deployment.spawn(replica, { ROOTLINE_KAFKA_PASSWORD_FILE: fileWith(WRONG_PASSWORD) });
    await replica.untilReady();
    const warning = await until('it warns', () =>
      replica.logLines.find(({ task }) => task === 'event consumer'),
    );
    expect(warning).toMatchObject({
      level: 'warn',
      err: { message: expect.stringMatching(/authentication failed/i) },
    });
    expect(await replica.stop()).toBe(0);
  });

  it.for([
    ['a wrong password', () => ({ password: WRONG_PASSWORD }), /password authentication failed/],
    [
      'an untrusted certificate',
      () => ({ tls: `sslmode=require&sslrootcert=${stranger.root.file}` }),
      /certificate/,
    ],
    ['a certificate for another name', () => ({ host: '127.0.0.1' }), /altnames/],
    ['no TLS', () => ({ tls: 'sslmode=disable' }), /no encryption/],
  ] as const)('to PostgreSQL is refused for %s', async ([, spoiled, reason]) => {
    const [replica] = deployment.of('signing');
    await replica.stop();
    const child = deployment.spawn(replica, { ROOTLINE_DATABASE_URL: deployment.postgres.url(spoiled()) });
    expect(await child.exited).toBe(1);
    expect(/^rootline: .*/m.exec(child.stderr)?.[0]).toMatch(reason);
  });
});

it('has logged a trace in every line, and no password in any', () => {
  expectSoundLogs(deployment, [WRONG_PASSWORD]);
});
