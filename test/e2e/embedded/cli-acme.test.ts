import { createPrivateKey, X509Certificate } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { adminOf, clientOf, newRequest } from '../../support/api.ts';
import { cliIn } from '../../support/cli.ts';
import { DnsServer } from '../../support/dns-server.ts';
import { startHttpsMock } from '../../support/https-mock.ts';
import { freePort } from '../../support/ports.ts';
import { Rootline } from '../../support/rootline.ts';

let rootline: Rootline;
let dns: DnsServer;
let admin: ReturnType<typeof clientOf>;
let cli: ReturnType<typeof cliIn>;
let http: string;
let tls: string;

const path = (name: string) => join(rootline.home, name);
const write = (name: string, content: string) => writeFileSync(path(name), content, { mode: 0o700 });
const isPair = ({ chainFile, keyFile }: any) =>
  new X509Certificate(readFileSync(chainFile)).checkPrivateKey(createPrivateKey(readFileSync(keyFile)));

beforeAll(async () => {
  dns = await DnsServer.start();
  dns.resolvesAll = true;
  const tlsPort = String(await freePort());
  rootline = await Rootline.start({
    ROOTLINE_ACME_DNS_SERVERS: dns.address,
    ROOTLINE_ACME_TLSALPN01_PORT: tlsPort,
  });
  await rootline.challenges.close();
  admin = clientOf(rootline, adminOf(rootline));
  cli = cliIn(rootline.home, { ROOTLINE_DATA_DIR: rootline.path() });
  http = `--listen-address 127.0.0.1 --http-port ${rootline.challenges.port}`;
  tls = `--listen-address 127.0.0.1 --tls-port ${tlsPort}`;
});

afterAll(async () => {
  admin?.[Symbol.dispose]();
  dns?.[Symbol.dispose]();
  await rootline?.[Symbol.asyncDispose]();
});

let app: any;
let composite: any;

it('registers by itself, and gets an ML-DSA certificate into a private directory', async () => {
  app = await cli.json(`acme order app.test Bücher.test --type ml-dsa-65 --profile ml-dsa ${http}`);
  expect(app).toMatchObject({
    label: 'app.test',
    names: [{ value: 'app.test' }, { value: 'xn--bcher-kva.test' }],
  });
  expect(new X509Certificate(readFileSync(app.chainFile)).publicKey.asymmetricKeyType).toBe('ml-dsa-65');
  expect(isPair(app)).toBe(true);

  const [accountKey] = readdirSync(path('.rootline-acme/account-keys'));
  const accountKeyFile = path(`.rootline-acme/account-keys/${accountKey}`);
  expect(createPrivateKey(readFileSync(accountKeyFile)).asymmetricKeyType).toBe('ml-dsa-65');
  const modes = [path('.rootline-acme'), accountKeyFile, app.keyFile].map(
    (file) => statSync(file).mode & 0o777,
  );
  expect(modes).toEqual([0o700, 0o600, 0o600]);
});

it("changes the account's key, and gets a composite certificate by tls-alpn-01 from a profile's directory", async () => {
  expect((await cli.json('acme account change-key --account-type ml-dsa-87')).key.algorithm).toBe(
    'ml-dsa-87',
  );
  const directory = `${rootline.url}/acme/composite/directory`;
  composite = await cli.json(
    `acme order 127.0.0.1 --type mldsa65-ecdsa-p256 --directory ${directory} ${tls}`,
  );
  expect(await admin.getCertificate(composite.serial)).toMatchObject({
    profile: 'composite',
    keyAlgorithm: 'mldsa65-ecdsa-p256',
  });
});

it('renews nothing until the operator says so, and runs a failed hook again', async () => {
  write('reload', `#!/bin/sh\necho "$@" | tee -a reloaded\ntest -e may-reload\n`);
  const renew = 'acme renew --renew-hook reload';
  expect(await cli.ok(renew)).toMatch(/^127.0.0.1 +not due before .*\napp.test +not due before .*\n$/);

  await admin.scheduleRenewal({
    serial: app.serial,
    start: new Date(Date.now() - 7_200_000).toISOString(),
    within: '1h',
  });
  const { code, stdout } = await cli.run(`${renew} --json`);
  const [unchanged, renewed] = JSON.parse(stdout).certificates;
  expect([code, unchanged.serial, renewed.renewed, renewed.error.code]).toEqual([
    1,
    composite.serial,
    true,
    'HOOK_FAILED',
  ]);
  expect(renewed.serial).not.toBe(app.serial);
  expect(isPair(renewed)).toBe(true);

  write('may-reload', '');
  expect((await cli.json(renew)).certificates[1]).toMatchObject({ serial: renewed.serial, renewed: false });
  expect(readFileSync(path('reloaded'), 'utf8')).toBe(`app.test ${app.chainFile} ${app.keyFile}\n`.repeat(2));
  app = renewed;
});

it("revokes by the certificate's ML-DSA key, and replaces it although another certificate is damaged", async () => {
  await cli.ok('acme revoke app.test --by-key --reason keyCompromise');
  expect(await admin.getCertificate(app.serial)).toMatchObject({ revocationReason: 'keyCompromise' });

  write('.rootline-acme/certificates/127.0.0.1/current/renewal.json', '{');
  expect(await cli.run('acme renew')).toEqual({
    code: 1,
    stdout: expect.stringMatching(/^127.0.0.1 +failed\napp.test +renewed until /),
    stderr: expect.stringMatching(/1 of 2 certificates failed: 127.0.0.1: .* damaged/),
  });
});

it('binds an external key, orders with a CSR, and revokes by the account', async () => {
  const { id, secret } = await admin.createExternalKey({
    owner: 'team',
    profiles: ['hybrid'],
    names: { dns: ['*.team.test'] },
  });
  write('eab', `\ufeff${secret}\r\n`);
  write('team.csr', (await newRequest(['www.team.test'])).csr);
  const state = '--state-dir team';
  const issued = await cli.json(
    `acme order --csr team.csr --eab-id ${id} --eab-secret-file eab --account-type ed25519 ${state} ${http}`,
  );
  expect(issued).toMatchObject({ label: 'www.team.test', keyFile: null });
  await cli.ok(`acme revoke --cert ${issued.chainFile} ${state}`);
  expect((await cli.json(`acme list ${state}`)).certificates).toMatchObject([{ status: 'revoked' }]);
  expect(await admin.getCertificate(issued.serial)).toMatchObject({
    status: 'revoked',
    owner: expect.stringContaining('team'),
  });
});

it('says what to do about an account that the server does not know, and that works', async () => {
  const kept = JSON.parse(readFileSync(path('team/account.json'), 'utf8'));
  write(
    'team/account.json',
    JSON.stringify({ ...kept, url: kept.url.replace(/.$/, (last: string) => (last === '0' ? '1' : '0')) }),
  );
  await cli.refused('acme account show --state-dir team', 1, /no longer knows.*rootline acme register/);
  expect((await cli.json('acme register --state-dir team')).url).toBe(kept.url);
});

it('replaces an account that was deactivated', async () => {
  const { url } = await cli.json('acme account deactivate --yes --state-dir team');
  await cli.refused('acme account show --state-dir team', 1, /deactivated.*register --replace/);
  const fresh = await cli.json('acme register --replace --state-dir team');
  expect([fresh.status, fresh.url === url]).toEqual(['valid', false]);
  expect(readdirSync(path('team/account-keys'))).toHaveLength(2);
});

it('refuses what would lose a name, mix two servers or hide a wrong directory, and escapes a server', async () => {
  using mock = await startHttpsMock((_, response) =>
    response.writeHead(403).end('{"detail":"\\u001b[2J\\nok"}'),
  );
  write('mock.pem', mock.roots);
  const elsewhere = `acme register --directory ${mock.url} --root mock.pem`;
  await Promise.all([
    cli.refused(`acme order app.test ${http}`, 1, /also has the name xn--bcher-kva.test; give --label/),
    cli.refused(`${elsewhere} --state-dir team`, 1, /kept account is one of .*--replace/),
    cli.refused(`${elsewhere} --state-dir none`, 1, /403: \\u001b\[2J\\u000aok/),
    cli.refused(`acme register --root mock.pem --state-dir none`, 3, /root with --root/),
    cli.refused('acme renew --state-dir none', 1, /holds no ACME state/),
  ]);
  expect(existsSync(path('none'))).toBe(false);
});
