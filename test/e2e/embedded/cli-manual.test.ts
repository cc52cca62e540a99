import { X509Certificate } from 'node:crypto';
import { chmodSync, mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SoftwareAuthenticator, testVendor } from '@rootline/attestation/testing';
import { toBase64Url, toPem } from '@rootline/codec';
import { generateKey } from '@rootline/hybrid';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { adminOf, clientOf, newRequest } from '../../support/api.ts';
import { CHECKOUT } from '../../support/child.ts';
import { cliIn } from '../../support/cli.ts';
import { blockOf, blocksOf, shellIn } from '../../support/docs.ts';
import { selfSigned } from '../../support/https-mock.ts';
import { freePort } from '../../support/ports.ts';
import { Rootline } from '../../support/rootline.ts';
import { until } from '../../support/wait.ts';

const rootline = await Rootline.prepare();
const { home, url } = rootline;
rootline.env.ROOTLINE_DATA_DIR = join(home, '.rootline');
const challengePort = String(await freePort());
const { sh, start } = shellIn(home);
const { run } = cliIn(home);
const read = (name: string) => readFileSync(join(home, name), 'utf8');
const write = (name: string, content: string) => writeFileSync(join(home, name), content, { mode: 0o700 });
const textOf = (page: string, kind: string) => blocksOf(page).find(({ language }) => language === kind)!.text;
const admin = () => clientOf(rootline, adminOf(rootline));

/** For a command that goes on until it is stopped. */
async function untilItPrints(script: string, pattern: RegExp) {
  const child = start(script.replace(/^rootline/m, 'exec $&'));
  await until('it has started', () => pattern.test(child.stdout) || !child.isRunning).finally(() =>
    child.stop(),
  );
  expect([await child.exited, child.stdout], child.stderr).toEqual([0, expect.stringMatching(pattern)]);
}

beforeAll(async () => {
  const { workload } = parse(textOf('profiles.md', 'yaml')).profiles;
  const env = { ...rootline.env, ROOTLINE_PROFILES: JSON.stringify({ workload }) };
  const line = blockOf('README.md', 'start', { 5002: challengePort });
  const child = (rootline.child = shellIn(CHECKOUT, env).start(`exec env ${line}`));
  await until('the server is ready', () => child.stdout.includes('certbot') || !child.isRunning);
  expect(child.isRunning, child.stderr).toBe(true);
  write('trust.json', rootline.read('trust.json'));
});
afterAll(() => rootline[Symbol.asyncDispose]());

describe('the commands of', () => {
  it('README.md', async () => {
    const line = blockOf('README.md', 'checkpoint', { 'https://localhost:8443': url });
    expect(await sh(line)).toMatch(/^localhost.*certificates\n\d+\n/);
  });

  it('cli.md, certificates.md and profiles.md', async () => {
    expect(await sh(blockOf('cli.md', 'first certificate'))).toContain('No link is revoked.');
    await sh(blockOf('certificates.md', 'profile'));
    expect(new X509Certificate(read('app.pem')).issuer).toMatch(/ml-dsa/i);
    const chain = await sh(blockOf('profiles.md', 'workload'));
    expect(new X509Certificate(chain).subjectAltName).toMatch(/^URI:spiffe:/);
    await sh(blockOf('cli.md', 'completion'), { HOME: home });
    expect(read('.local/share/bash-completion/completions/rootline')).toContain('complete -F');
  });

  it('cli.md, after a login', async () => {
    mkdirSync(join(home, 'far'));
    write('far/trust.json', read('trust.json'));
    write('far/api.key', (await admin().createApiKey({ role: 'auditor', owner: 'far' })).key);
    const printed = await shellIn(join(home, 'far')).sh(
      blockOf('cli.md', 'login', { 'https://ca.example.com': url }),
      {
        XDG_CONFIG_HOME: join(home, 'config'),
        ROOT_SHA256: /Root SHA-256 +(\w+)/.exec(rootline.child.stdout)![1],
      },
    );
    expect(printed).toMatch(
      /key:far[^]*app\.example\.com[^]*^kafka +ok +Not used[^]*^trust +ok[^]*Logged out/m,
    );
    expect(printed).not.toMatch(/warning/);
  });

  it('acme.md, acme-client.md and acme-renewal.md', async () => {
    expect(await sh(blockOf('acme.md', 'external key'))).toMatch(/^Secret +\S+$/m);
    write('reload-web', '#!/bin/sh\n');
    const order = blockOf('acme-client.md', 'order', {
      'app.example.com': `app.localhost --listen-address 127.0.0.1 --http-port ${challengePort}`,
      '/usr/local/bin': home,
    });
    expect(await sh(order)).toMatch(/app\.localhost[^]*app\.localhost/);
    await sh(
      `rootline acme order old.localhost --profile classic --listen-address 127.0.0.1 --http-port ${challengePort}`,
    );
    expect(await sh(blockOf('acme-renewal.md', 'migrate'))).toMatch(
      /Would move 1 owner[^]*Moved 1 owner[^]*READY/,
    );
  });

  it('signing.md', async () => {
    write('app.tar.gz', 'an artifact');
    write('app.cdx.json', '{}');
    expect(await sh(blockOf('signing.md', 'file'))).toMatch(/Signed by +default\//);
    expect(await sh(blockOf('signing.md', 'team'))).toMatch(/Signed by +payments\//);
  });

  it('devices.md and device-import.md', async () => {
    expect(await sh(blockOf('devices.md', 'inventory'))).toMatch(
      /blocked +0044[^]*pump-42\.example\.internal/,
    );
    write('devices.csv', textOf('device-import.md', 'csv'));
    await sh(blockOf('device-import.md', 'import'));
    expect((await admin().listDevices({ search: '00123' })).items).toMatchObject([{ state: 'approved' }]);
  });

  it('auditing.md and witnesses.md', async () => {
    expect(await sh(blockOf('auditing.md', 'audit', { 'https://ca.example.com': url }))).toContain(
      'is sound',
    );
    write('our-keys.pem', read('app.pem'));
    const { certificate, key } = await selfSigned();
    write('tls.pem', certificate);
    write('tls.key', key);
    await Promise.all([
      untilItPrints(blockOf('auditing.md', 'watch'), /"status":"sound"/),
      untilItPrints(
        blockOf('witnesses.md', 'witness', { '0.0.0.0': '127.0.0.1 --port 0' }),
        /audit-example-com-w1/,
      ),
    ]);
  });

  it('dice.md and dice-commands.md', async () => {
    await untilItPrints(blockOf('dice.md', 'node'), /dice\.sock/);
    for (const name of ['kernel', 'initrd', 'app.bin', 'report.txt']) write(name, name);
    const block = (name: string) => blockOf('dice-commands.md', name);
    const script = `${block('node')}
      trap 'kill $!; wait' EXIT
      until [ -S dice.sock ]; do kill -0 $!; sleep 0.05; done
      ROOT_ID=$({\n${block('boot')}\n} | sed -n 's/^Root ID *//p')
      ${block('answer')}
      ${block('verify')}`;
    expect(await sh(script)).toMatch(/chain is not verified[^]*chain is valid/);
  });

  it('attestation.md, with a vendor of our own', async () => {
    const block = blockOf('attestation.md', 'verify');
    const vendor = await testVendor();
    const response = await (
      await SoftwareAuthenticator.create()
    ).register({
      ...{ rpId: 'example.org', origin: 'https://example.org', attestation: vendor.ca },
      challenge: Buffer.from(/--challenge (\S+)/.exec(block)![1]!, 'base64url'),
    });
    const challenge = { token: 'TOKEN', keyAuthorization: 'TOKEN.THUMBPRINT' };
    const attObj = await vendor.apple({ key: await generateKey('ecdsa-p256'), challenge, serial: 'C02' });
    write('response.json', JSON.stringify(response));
    write('payload.json', JSON.stringify({ attObj: toBase64Url(attObj) }));
    for (const name of ['yubico.pem', 'apple.pem']) write(name, toPem('CERTIFICATE', vendor.root.der));
    expect(await sh(block)).toMatch(/packed[^]*apple[^]*C02/);
  });

  it('key-custody.md', async () => {
    await sh(blockOf('key-custody.md', 'master key', { '/secure': home }));
    expect([read('rootline.key').length, statSync(join(home, 'rootline.key')).mode & 0o777]).toEqual([
      65, 0o600,
    ]);
  });

  it('revocation.md and transparency-log.md', async () => {
    const issue = async (caller = admin()) => {
      const { csr, key } = await newRequest(['revoked.test']);
      return { ...(await caller.issueCertificate({ csr })), key };
    };
    const scope = { profiles: ['hybrid'], names: { dns: ['revoked.test'] } };
    const { key: apiKey } = await admin().createApiKey({ role: 'issuer', owner: 'gone', ...scope });
    // The fourth is left for the revocation by issuer.
    const [old, leaked, owned] = await Promise.all([
      issue(),
      issue(),
      issue(clientOf(rootline, { apiKey })),
      issue(),
    ]);
    write('leaked.pem', leaked.key);
    await sh(blockOf('revocation.md', 'revoke'), { SERIAL: old.serial, OWNER: owned.owner });
    const { items } = await admin().searchCertificates({ status: 'revoked' });
    expect(new Set(items.map(({ revocationReason }) => revocationReason))).toEqual(
      new Set(['superseded', 'keyCompromise', 'privilegeWithdrawn', 'cessationOfOperation']),
    );
    expect(await sh(blockOf('transparency-log.md', 'freeze'))).toContain('certificates-2 follows');
  });
});

// Here, since it spoils the installation and a start is dear.
it('doctor finds real damage in the schema of each service', async () => {
  write('passphrase', 'correct horse battery');
  await sh('rootline issuer offline classic --out root.key --passphrase-file passphrase');
  const client = new pg.Client({
    ...{ host: rootline.read('postgres/postmaster.pid').split('\n')[4], port: 5432 },
    ...{ user: 'rootline', database: 'postgres', ssl: false },
  });
  await client.connect();
  const deadEvent = (table: string) =>
    `INSERT INTO ${table} (id, topic, key, type, time, trace, data, dead_reason)
     VALUES (gen_random_uuid(), 't', 'k', 't', now(), '{}', '', 'refused');`;
  await client
    .query(
      `UPDATE signing.keys SET exportable = NOT exportable WHERE name = 'ca/composite-root-1';
       UPDATE transparency_log.trees SET checkpoint = 'x' || checkpoint WHERE kind = 'certificates' AND frozen_at IS NULL;
       UPDATE ca.crls SET next_update = now() - interval '3 days' WHERE issuer = 'classic-root-1';
       UPDATE ca.api_keys SET expires_at = now() + interval '3 days' WHERE created_by = 'installer';
       ${deadEvent('enrollment.log_outbox')} ${deadEvent('ca.outbox')}`,
    )
    .finally(() => client.end());
  write('.rootline/master.key', read('rootline.key'));
  chmodSync(rootline.path('master.key'), 0o644);

  const { code, stdout, stderr } = await run('doctor --json');
  const found = JSON.parse(stdout).checks.filter(({ status }: any) => status !== 'ok');
  expect(found.map(({ name, status, detail }: any) => `${name} ${status}: ${detail}`)).toEqual(
    [
      /^offline-crls failed: .* classic-root-1 expired 3 days ago/,
      /^admin-key warning: .* 3 days/,
      /^keys failed: Damaged keys: ca\/composite-root-1\.$/,
      /^master-key failed: .*not hold the key in use.*mode 644/,
      /^log failed: .*certificates\S* does not verify/,
      /^log-events failed: Events of enrollment were set aside/,
      /^kafka failed: Events of ca were set aside/,
      /^trust failed: /,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
  expect([code, JSON.parse(stderr).error.code]).toEqual([1, 'HEALTH_CHECK_FAILED']);
});
