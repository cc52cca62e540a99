// One installation is backed up under load, destroyed and restored. The tests run in their order.
import { X509Certificate } from 'node:crypto';
import {
  copyFileSync,
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { AcmeClient } from '../../support/acme-client.ts';
import { adminOf, clientOf, outcomeOf } from '../../support/api.ts';
import { cliIn } from '../../support/cli.ts';
import { blockOf, shellIn } from '../../support/docs.ts';
import { Rootline } from '../../support/rootline.ts';
import { until } from '../../support/wait.ts';

const CLIENTS = 4;
const MAX_CERTIFICATES = 2000;

const rootline = await Rootline.prepare({ ROOTLINE_RATE_LIMITS: 'off' });
const { home, env } = rootline;
const { sh } = shellIn(home, env);
const cli = cliIn(home, { ...env });
const admin = () => clientOf(rootline, adminOf(rootline));
const serialOf = ({ serialNumber }: X509Certificate) => serialNumber.toLowerCase();
const textAt = async (path: string) => (await rootline.fetch(path)).text();

const issued: { leaf: X509Certificate; pem: string }[] = [];
const old = { root: '', checkpoint: '', acknowledged: 0, mirrored: 0 };
let client: AcmeClient;
let revoked: Record<'before' | 'after' | 'lost', X509Certificate>;

async function issue(by: AcmeClient) {
  const { leaf } = await by.issue();
  issued.push({ leaf, pem: leaf.toString() });
  return leaf;
}

async function revoke(leaf: X509Certificate, reason = 'superseded') {
  await admin().revokeCertificate(serialOf(leaf), { reason });
  return leaf;
}

beforeAll(async () => {
  await Promise.all([rootline.start(), sh(blockOf('backup.md', 'key'))]);
  client = await AcmeClient.register(rootline);
  const before = await revoke(await issue(client));
  const early = await issue(client);
  await admin().createTicket({});

  let isLoaded = true;
  const load = Array.from({ length: CLIENTS }, async () => {
    const own = await AcmeClient.register(rootline);
    while (isLoaded && issued.length < MAX_CERTIFICATES) await issue(own);
  });
  await until('certificates flow', () => issued.length > 3 * CLIENTS);
  old.acknowledged = issued.length;
  await sh(blockOf('backup.md', 'backup')).finally(() => (isLoaded = false));
  await Promise.all(load);

  revoked = { before, after: await revoke(early, 'keyCompromise'), lost: await revoke(await issue(client)) };
  const { id } = await admin().createApiKey({ role: 'auditor', owner: 'leaver' });
  await admin().revokeApiKey(id, {});
  await until('the events are logged', async () => (await cli.ok('log events')).includes('key.revoke'));
  await Promise.all([cli.ok('log export mirror'), cli.ok('log audit --state audit.json')]);
  old.mirrored = issued.length;
  await issue(client);
  Object.assign(old, {
    root: rootline.read('root.pem'),
    checkpoint: await textAt('/log/certificates/checkpoint'),
  });

  await rootline.stop();
  rmSync(rootline.path(), { recursive: true });
});
afterAll(() => rootline[Symbol.asyncDispose]());

it('writes private files that show nothing of their content', () => {
  expect(['ca.age', 'backup.key'].map((name) => statSync(join(home, name)).mode & 0o777)).toEqual([
    0o600, 0o600,
  ]);
  expect(readFileSync(join(home, 'ca.age'), 'latin1')).not.toMatch(/manifest|localhost|PGCOPY/);
  expect(readdirSync(home).filter((name) => name.endsWith('.tmp'))).toEqual([]);
});

it('leaves no installation behind when the backup is cut short', async () => {
  const whole = readFileSync(join(home, 'ca.age'));
  writeFileSync(join(home, 'cut.age'), whole.subarray(0, -100));
  await cli.refused('restore cut.age --identity backup.key', 1, /damaged or cut short/);
  expect(existsSync(rootline.path('master.key'))).toBe(false);
  await cli.refused('serve', 1, /never starts over/);
});

it('restores, and says what is lost', async () => {
  const output = await sh(blockOf('backup.md', 'restore', { '/srv/log-mirror': 'mirror' }));
  expect(output).toMatch(/NOT SHOWN TO BE CURRENT[^]*Revocations: /);
  expect(output).toMatch(/certificates is frozen at size \d+, and certificates-\d{14} follows it/);
  expect(output).toMatch(/tickets are revoked: 1\./);
  expect(output).toMatch(/Recovered [1-9]\d* certificates? and 2 revocations\./);
  expect(output).toMatch(/Repeat those[^]*key\.revoke/);
  expect(rootline.read('root.pem')).toBe(old.root);
  await cli.refused('restore ca.age --identity backup.key', 1, /already holds an installation's data/);
  await rootline.start();
});

it('knows every certificate of the backup and of the mirror, and keeps their revocations', async () => {
  const found = await Promise.all(
    issued.slice(0, old.mirrored).map(({ leaf }) => admin().getCertificate(serialOf(leaf), {})),
  );
  expect(found.slice(0, old.acknowledged).filter(({ profile }) => profile !== 'hybrid')).toEqual([]);
  const reasons = found.flatMap(({ serial, revocationReason }) =>
    revocationReason ? [[serial, revocationReason]] : [],
  );
  expect(Object.fromEntries(reasons)).toEqual({
    [serialOf(revoked.before)]: 'superseded',
    [serialOf(revoked.after)]: 'keyCompromise',
    [serialOf(revoked.lost)]: 'superseded',
  });
});

it('lets old certificates verify, unless they are revoked', async () => {
  const issuer = new X509Certificate(
    Buffer.from(await (await fetch(`${rootline.httpUrl}/issuers/hybrid-issuing-1.der`)).arrayBuffer()),
  );
  const verify = (leaf: X509Certificate) =>
    cli.run(
      `cert verify - --root ${rootline.path('root.pem')} --fetch-crls`,
      `${leaf.toString()}${issuer.toString()}`,
    );
  expect(await verify(issued[2]!.leaf)).toMatchObject({ code: 0 });
  expect(await verify(revoked.lost)).toMatchObject({ code: 1, stderr: expect.stringMatching(/revoked/) });
});

it('takes back a certificate that turns up later, which can then be revoked', async () => {
  const { leaf, pem } = issued[old.mirrored]!;
  expect(await outcomeOf(revoke(leaf))).toBe('CERTIFICATE_NOT_FOUND');
  writeFileSync(
    join(home, 'late.pem'),
    `\ufeffFound on a server:\r\n${pem.replaceAll('\n', '\r\n')}`,
    'utf16le',
  );
  expect(await cli.json('recover late.pem mirror')).toMatchObject({
    certificates: 1,
    revocations: 0,
    skipped: [],
  });
  await revoke(leaf);
});

it('goes on issuing to an old account, in a new tree, while the old tree signs nothing more', async () => {
  const frozen = await textAt('/log/certificates/checkpoint');
  expect(Number(frozen.split('\n')[1])).toBeLessThan(Number(old.checkpoint.split('\n')[1]));
  const leaf = await issue(client);
  expect(await cli.ok('log prove -', leaf.toString())).toMatch(/\/log\/certificates-\d{14}\n/);
  expect(await textAt('/log/certificates/checkpoint')).toBe(frozen);
});

it('passes a new audit, and an old one once the auditor has accepted the loss', async () => {
  const { status, trees } = await cli.json('log audit');
  expect(status).toBe('sound');
  expect(trees.map(({ restoredAt }: any) => restoredAt !== undefined)).toEqual([true, false, true, false]);

  await cli.refused(
    'log audit --state audit.json',
    1,
    /rollback.*a restore at .* cut it back.*--accept-restore/,
  );
  await sh(blockOf('backup.md', 'accept'));
  expect(await cli.json('log audit --state audit.json')).toMatchObject({ status: 'sound' });
});

it('moves to another data directory without a freeze, and only once', async () => {
  const [first, trust] = [rootline.path(), rootline.read('trust.json')];
  await rootline.stop();
  expect(await cli.json('backup --recipient backup.pub --out move.age --without-master-key')).toMatchObject({
    hasMasterKey: false,
  });

  env.ROOTLINE_DATA_DIR = join(home, 'second');
  const second = cliIn(home, env);
  const restore = `restore move.age --identity backup.key --replaces ${first}`;
  await second.refused(restore, 1, /master key .* is missing/);
  copyFileSync(join(first, 'master.key'), rootline.path('master.key'));
  await second.refused(restore.replace('move.age', 'ca.age'), 1, /is not what the old database holds now/);
  await second.refused('serve', 1, /restore into this database has not finished/);
  expect(await second.json(restore)).toMatchObject({ isCurrent: true, lost: [] });
  expect(rootline.read('trust.json')).toBe(trust);

  await cli.refused('serve', 1, /has moved this installation to another database/);
  expect(existsSync(join(first, 'endpoints.json'))).toBe(false);
  await rootline.start();
  await issue(client);
  expect(await second.json('log audit --state audit.json')).toMatchObject({ status: 'sound' });
});
