// The chart's jobs and services as processes, with exactly what it renders. The tests build on one another.
import { createHash, generateKeyPairSync, randomBytes, X509Certificate } from 'node:crypto';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { SERVICE_NAMES } from '@rootline/contracts';
import pg from 'pg';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { outputOf } from '../../cluster/commands.ts';
import { setup } from '../../cluster/install-tools.ts';
import { Kafka } from '../../cluster/kafka.ts';
import { createOutsideCa, type OutsideCa } from '../../cluster/outside-ca.ts';
import { Postgres } from '../../cluster/postgres.ts';
import { AcmeClient } from '../../support/acme-client.ts';
import { ChallengeServer } from '../../support/challenge-server.ts';
import { blockOf } from '../../support/docs.ts';
import { startHttpsMock } from '../../support/https-mock.ts';
import { freePort } from '../../support/ports.ts';
import { until } from '../../support/wait.ts';
import { installedPackage } from '../installed.ts';
import { ApiServer } from '../../support/kubernetes-api.ts';
import { buildChartTool, find, REQUIRED, templateOf } from './helm.ts';
import { claimDirectory } from './pod.ts';
import { Release } from './release.ts';

const today = () => new Date().toISOString().slice(0, 10);
const schemaOf = (service: string) => service.replace('-', '_');

const owned = new AsyncDisposableStack();
let home: string;
let outsideCa: OutsideCa;
let postgres: Postgres;
let challenges: ChallengeServer;
let api: ApiServer;
let release: Release;
let values: any;
let rootPem: string;
let firstSerial: string;

const publishedRoot = () => api.filesOf('ConfigMap', 'rootline-trust')['root.pem']!;
const urlOf = (owner: string) => api.filesOf('Secret', `rootline-${owner}`)['database-url']!.trim();
const written = () =>
  [...api.objects].filter(([, { metadata }]) => metadata.annotations?.['rootline-root-sha256']);

/** A cosigner's key as C2SP signed-note writes it. */
function witnessKey() {
  const { x } = generateKeyPairSync('ed25519').publicKey.export({ format: 'jwk' });
  const key = Buffer.concat([Buffer.of(4), Buffer.from(x!, 'base64url')]);
  return `silent+${createHash('sha256').update('silent\n').update(key).digest('hex').slice(0, 8)}+${key.toString('base64')}`;
}

async function sql(url: string, text: string) {
  const client = new pg.Client({ connectionString: url.split('?')[0], ssl: { ca: outsideCa.root.cert } });
  await client.connect();
  return (await client.query(text).finally(() => client.end())).rows;
}

const asSuperuser = (text: string) => sql(postgres.url().replace('//rootline:', '//postgres:'), text);

function useDatabase(name: string) {
  const url = postgres.url({ tls: 'sslrootcert=/etc/rootline/config/database-ca.pem' });
  api.storeSecret('database', { url: `${url.replace('/rootline?', `/${name}?`)}\n` });
}

async function issue() {
  const endpoints = { acme: `${values.publicUrl}/acme/directory` };
  const client = await AcmeClient.register({ fetch: release.fetch, challenges, endpoints } as any);
  const { pem, leaf } = await client.issue();
  writeFileSync(join(home, 'chain.pem'), pem);
  await outputOf('openssl', ['verify', '-CAfile', 'root.pem', '-untrusted', 'chain.pem', 'chain.pem'], {
    cwd: home,
  });
  return leaf;
}

async function asAdministrator(path: string): Promise<any> {
  const authorization = `Bearer ${api.filesOf('Secret', 'rootline-admin')['admin.key']!.trim()}`;
  const response = await release.fetch(`${values.publicUrl}/api/v1${path}`, { headers: { authorization } });
  expect(response.status).toBe(200);
  return response.json();
}

beforeAll(async () => void (await buildChartTool()));
beforeAll(async () => {
  await setup();
  home = owned.adopt(mkdtempSync(join(tmpdir(), 'rootline-chart-')), (path) =>
    rmSync(path, { recursive: true }),
  );
  outsideCa = await createOutsideCa(home);
  postgres = owned.use(await Postgres.create(home, outsideCa));
  const kafka = owned.use(await Kafka.prepare(home, outsideCa));
  await kafka.start();
  challenges = owned.adopt(await ChallengeServer.start(), (server) => server.close());
  const witness = owned.use(await startHttpsMock((_, response) => response.writeHead(503).end()));
  api = owned.use(await ApiServer.start());
  release = owned.use(new Release({ home, api, image: installedPackage().directory }));

  await asSuperuser('ALTER ROLE rootline CREATEROLE');
  useDatabase('rootline');
  api.storeSecret('master-key', { 'master.key': `${randomBytes(32).toString('hex')}\n` });
  api.storeSecret('kafka', { password: kafka.password });
  const recipient = await outputOf(installedPackage().command, [
    'backup-key',
    '--out',
    join(home, 'backup.key'),
  ]);
  const nodeCertificate = await outsideCa.issue('DNS:localhost');
  api.storeSecret('dice', {
    'tls.crt': nodeCertificate.cert,
    'tls.key': nodeCertificate.key,
    'ca.crt': outsideCa.root.cert,
  });
  const listening = (last: number) => ({ env: [{ name: 'ROOTLINE_HOST', value: `127.0.0.${last}` }] });
  values = {
    ...REQUIRED,
    // Only under a local name does ACME validate a client on loopback.
    publicUrl: 'https://localhost',
    publicHttpUrl: 'http://crl.example.internal',
    database: { ...REQUIRED.database, ca: outsideCa.root.cert },
    kafka: {
      brokers: [kafka.env.ROOTLINE_KAFKA_BROKERS],
      ca: outsideCa.root.cert,
      username: 'rootline',
      passwordSecret: 'kafka',
    },
    init: { createRootOn: today() },
    ports: { https: await freePort(), http: await freePort(), grpc: await freePort() },
    // `ca` is on localhost, as it is through `kubectl port-forward`.
    services: Object.fromEntries(
      SERVICE_NAMES.map((name, position) => [name, listening(name === 'ca' ? 1 : position + 2)]),
    ),
    settings: {
      acmeHttp01Port: challenges.port,
      logWitnesses: {
        silent: {
          url: witness.url,
          caFile: '/etc/rootline/config/witness.pem',
          verifierKeys: [witnessKey()],
        },
      },
    },
    files: { 'witness.pem': witness.roots },
    ingress: { enabled: true, tlsSecret: 'public' },
    monitoring: { alerts: true },
    backup: { enabled: true, recipients: [recipient], claim: 'backups' },
    diceNode: {
      enabled: true,
      rootVolume: { persistentVolumeClaim: { claimName: 'cdi' } },
      socketVolume: { persistentVolumeClaim: { claimName: 'sockets' } },
      tlsSecret: 'dice',
      grpcPort: await freePort(),
      settings: { diceCallers: { boot: { certificateName: 'boot.device.internal' } } },
      ...listening(1),
    },
  };
});
afterAll(() => owned.disposeAsync());

it('creates no CA with the values of an installation long ago', async () => {
  await expect(release.apply({ ...values, init: { createRootOn: '2020-01-01' } })).rejects.toThrow(
    /ended with 1: .*holds no whole CA.*init\.createRootOn/s,
  );
  expect(written()).toEqual([]);
  expect(await postgres.query('SELECT FROM signing.master_keys')).toEqual([]);
});

it('installs, and issues a certificate through the routes of its Ingress', async () => {
  const { init } = await release.apply(values);
  rootPem = publishedRoot();
  writeFileSync(join(home, 'root.pem'), rootPem);
  expect(init).toContain(new X509Certificate(rootPem).fingerprint256.replaceAll(':', '').toLowerCase());

  await release.start('Deployment');
  const leaf = await issue();
  firstSerial = leaf.serialNumber.toLowerCase();
  const issuerUrl = /CA Issuers - URI:(\S+)/.exec(leaf.infoAccess!)![1]!;
  expect(issuerUrl).toMatch(/^http:\/\/crl\.example\.internal\//);
  const issuer = new X509Certificate(Buffer.from(await (await release.fetch(issuerUrl)).arrayBuffer()));
  expect(leaf.verify(issuer.publicKey)).toBe(true);
});

it('runs each service unprivileged, with probes that pass and only its own secrets', async () => {
  for (const service of SERVICE_NAMES) {
    const pod = release.pods.get(service)!;
    expect(await pod.passes(pod.container.startupProbe)).toBe(true);
    expect(await pod.passes(pod.container.livenessProbe)).toBe(true);
    const look = pod.exec(['sh', '-c', 'id -u; ls /etc/rootline /etc/rootline/identities; touch /etc/x']);
    await look.exited;
    expect(look.stdout.split(/\s+/).filter((word) => /^[\w-]+$/.test(word))).toEqual([
      ...['65532', 'config', 'identities', 'kafka'],
      ...(service === 'signing' ? ['master-key'] : []),
      service,
    ]);
    expect(look.stderr).toContain('Read-only file system');
  }
});

it("passes the health checks with the administrator's key, the mounted master key's among them", async () => {
  const { checks } = await asAdministrator('/health');
  expect(checks).toContainEqual(expect.objectContaining({ name: 'master-key', status: 'ok' }));
  expect(checks.filter(({ status }: any) => status === 'failure')).toEqual([]);
});

it('issues the first certificate of its own public name, as the manual says', async () => {
  writeFileSync(join(home, 'admin.key'), api.filesOf('Secret', 'rootline-admin')['admin.key']!);
  const { port } = release.addressOf('rootline-ca', 'https');
  const script = blockOf('kubernetes.md', 'public certificate', {
    'localhost:8443': `localhost:${port}`,
    'ca.example.internal': 'localhost',
  });
  const PATH = `${join(installedPackage().command, '..')}:${process.env.PATH}`;
  await outputOf('sh', ['-ec', script], { cwd: home, env: { PATH } });
  const certificate = new X509Certificate(readFileSync(join(home, 'public.pem')));
  expect(certificate.subjectAltName).toBe('DNS:localhost');
});

it("keeps each role to its own schema's rows, and the backup's to reading", async () => {
  const denied = { code: '42501' };
  for (const service of SERVICE_NAMES) {
    const own = schemaOf(service);
    const as = (text: string) => sql(urlOf(service), text);
    expect(await as('SELECT current_user')).toEqual([{ current_user: `rootline_${own}` }]);
    expect(await as(`SELECT FROM ${own}.migrations`)).not.toEqual([]);
    for (const other of SERVICE_NAMES.filter((name) => name !== service))
      await expect(as(`SELECT FROM ${schemaOf(other)}.outbox`)).rejects.toMatchObject(denied);
    for (const change of [
      `CREATE TABLE ${own}.more ()`,
      `DROP TABLE ${own}.outbox`,
      `TRUNCATE ${own}.outbox`,
      `DELETE FROM ${own}.migrations`,
      'CREATE SCHEMA more',
      'CREATE TABLE public.more ()',
      'SET ROLE rootline',
    ])
      await expect(as(change), change).rejects.toMatchObject(denied);
    await expect(sql(urlOf('backup'), `DELETE FROM ${own}.outbox`)).rejects.toMatchObject(denied);
  }
});

it('alerts only on metrics and labels that the services have', async () => {
  const { rules } = find(release.objects, 'PrometheusRule', 'rootline-alerts').spec.groups[0];
  const used = rules.flatMap(({ expr }: any) =>
    [...expr.matchAll(/by \(([^)]*)\) [(a-z]*\((rootline_\w+)\{([^}]*)\}/g)].map(
      ([, by, name, matchers]) => ({
        name,
        labels: [...by.split(', '), ...matchers.match(/\w+(?=[=!]~?=?")/g)].filter(
          (label) => !['namespace', 'job', 'pod'].includes(label),
        ),
      }),
    ),
  );
  expect(used).toHaveLength(JSON.stringify(rules).match(/rootline_/g)!.length);

  const missing = async () => {
    const pages = SERVICE_NAMES.map(async (service) => {
      const { host, port } = release.addressOf(`rootline-${service}`, 'http');
      return (await fetch(`http://${host}:${port}/metrics`)).text();
    });
    const samples = (await Promise.all(pages)).join('\n').split('\n');
    return used.filter(
      ({ name, labels }: any) =>
        !samples.some(
          (line) =>
            line.startsWith(`${name}{`) && labels.every((label: string) => line.includes(`${label}="`)),
        ),
    );
  };
  // A counter appears with its first event.
  await expect.poll(missing, { timeout: 90_000, interval: 500 }).toEqual([]);
});

it('changes nothing in an upgrade', async () => {
  const before = written();
  const { migrate, init } = await release.apply(values);
  expect(migrate!.match(/up to date/g)).toHaveLength(SERVICE_NAMES.length);
  expect(init).not.toContain('Wrote');
  expect(written()).toEqual(before);
});

it('replaces lost Secrets under the same root, and the running services take them up', async () => {
  const oldUrl = urlOf('acme');
  for (const [key] of written()) api.objects.delete(key);
  await release.apply({ ...values, init: { revoke: ['backup'] } });
  expect(publishedRoot()).toBe(rootPem);
  await expect(sql(oldUrl, 'SELECT')).rejects.toMatchObject({ code: '28P01' });

  // The kubelet takes its time, during which no new connection succeeds.
  await asSuperuser(
    `SELECT pg_terminate_backend(pid, 30000) FROM pg_stat_activity WHERE usename LIKE 'rootline\\_%'`,
  );
  for (const pod of release.pods.values()) {
    await until('the pod is not ready', async () => !(await pod.passes(pod.container.readinessProbe)));
    expect(await pod.passes(pod.container.livenessProbe)).toBe(true);
  }
  const log = release.pods.get('transparency-log')!.child;
  await until('the log has met the refusal', () => log.stderr.includes('password authentication failed'));

  for (const pod of release.pods.values()) await pod.sync();
  for (const pod of release.pods.values()) await pod.untilReady();
  await until('a certificate is issued', issue);
});

it('runs the DICE node, which answers its probe and a caller over gRPC', async () => {
  writeFileSync(join(claimDirectory(home, 'cdi'), 'root.cdi'), randomBytes(32), { mode: 0o440 });
  await release.start('DaemonSet');
  const { port } = release.addressOf('rootline-dice-node', 'grpc');
  const client = await outsideCa.issue('DNS:boot.device.internal');
  const flags = [
    `--address=localhost:${port}`,
    `--ca-file=${outsideCa.root.file}`,
    `--client-cert=${client.file}`,
    `--client-key=${client.keyFile}`,
  ];
  await outputOf(installedPackage().command, ['dice', 'capabilities', ...flags]);
  expect(release.pods.get('dice-node')!.child.stderr).not.toContain('other users');
});

it('refuses an empty database after an uninstallation, and goes on from a restored backup', async () => {
  const cronJob = find(release.objects, 'CronJob', 'rootline-backup');
  expect(await release.runJob(templateOf(cronJob))).toContain('does not hold the master key');
  const restore = structuredClone(templateOf(find(release.objects, 'Job', 'rootline-init')));
  expect(new Set(await release.uninstall())).toEqual(new Set([0]));

  await asSuperuser('CREATE DATABASE second OWNER rootline');
  useDatabase('second');
  const before = written();
  await expect(release.apply(values)).rejects.toThrow(
    /ended with 1: .*rootline-trust belongs to a CA that the database lacks/s,
  );
  expect(written()).toEqual(before);

  // The operator's own pod, with what the init job has.
  api.storeSecret('backup-key', { 'backup.key': readFileSync(join(home, 'backup.key'), 'utf8') });
  const [file] = readdirSync(claimDirectory(home, 'backups'));
  const [container] = restore.spec.containers;
  container.args = ['restore', `/backups/${file}`, '--identity=/key/backup.key'];
  container.volumeMounts.push({ name: 'backups', mountPath: '/backups' }, { name: 'key', mountPath: '/key' });
  restore.spec.volumes.push(
    { name: 'backups', persistentVolumeClaim: { claimName: 'backups' } },
    { name: 'key', secret: { secretName: 'backup-key' } },
  );
  await release.runJob(restore);

  await release.apply({ ...values, init: {} });
  expect(publishedRoot()).toBe(rootPem);
  expect(urlOf('ca')).toMatch(/\/\/second_ca:.*\/second\?/);
  await release.start('Deployment');
  await issue();
  await asAdministrator(`/certificates/${firstSerial}`);
  await expect(sql(urlOf('acme'), 'SELECT FROM signing.master_keys')).rejects.toMatchObject({
    code: '42501',
  });
});

it('has printed no secret', () => {
  const secrets = [
    postgres.password,
    api.token,
    api.filesOf('Secret', 'master-key')['master.key']!.trim(),
    api.filesOf('Secret', 'rootline-admin')['admin.key']!.trim(),
    ...[...SERVICE_NAMES, 'backup'].map((owner) => new URL(urlOf(owner)).password),
  ];
  expect(secrets.filter((secret) => release.printed.includes(secret))).toEqual([]);
});
