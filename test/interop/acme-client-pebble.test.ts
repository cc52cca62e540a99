import { createPrivateKey, randomBytes, X509Certificate } from 'node:crypto';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Agent, fetch } from 'undici';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { ChallengeServer } from '../support/challenge-server.ts';
import { Child } from '../support/child.ts';
import { cliIn } from '../support/cli.ts';
import { selfSigned } from '../support/https-mock.ts';
import { freePort } from '../support/ports.ts';
import { debianCommand, goProgram } from '../support/tools.ts';
import { until } from '../support/wait.ts';

// Built with Go 1.26, Pebble has no ML-DSA, so the keys here are classical.

const home = mkdtempSync(join(tmpdir(), 'rootline-pebble-'));
const secret = Buffer.concat([Buffer.of(0xfb, 0xff), randomBytes(30)]);
const cli = cliIn(home, { EAB: secret.toString('base64') });
const [acmePort, adminPort, dnsPort, dnsAdminPort, httpPort, tlsPort] = [
  await freePort(),
  await freePort(),
  await freePort(),
  await freePort(),
  await freePort(),
  await freePort(),
];
const children: Child[] = [];
let dispatcher: Agent;

const admin = async (path: string, body?: object) => {
  const init = { dispatcher, method: body ? 'POST' : 'GET', body: JSON.stringify(body) };
  const response = await fetch(`https://127.0.0.1:${adminPort}${path}`, init);
  expect(response.status).toBe(200);
  return response.text();
};
const chainOf = ({ chainFile }: any) =>
  readFileSync(chainFile, 'utf8')
    .split(/(?<=END CERTIFICATE-----\n)/)
    .map((pem) => new X509Certificate(pem));
const statusOf = async ({ serial }: any) => JSON.parse(await admin(`/cert-status-by-serial/${serial}`));

beforeAll(async () => {
  const build = (name: string) =>
    goProgram(join(import.meta.dirname, 'pebble'), `github.com/letsencrypt/pebble/v2/cmd/${name}`);
  const [pebble, challtestsrv] = [await build('pebble'), await build('pebble-challtestsrv')];
  await debianCommand('curl');
  const { certificate, key } = await selfSigned();
  dispatcher = new Agent({ connect: { ca: certificate } });
  const config = {
    listenAddress: `127.0.0.1:${acmePort}`,
    managementListenAddress: `127.0.0.1:${adminPort}`,
    certificate: 'tls.pem',
    privateKey: 'tls.key',
    httpPort,
    tlsPort,
    keyAlgorithm: 'ecdsa',
    externalAccountBindingRequired: true,
    externalAccountMACKeys: { team: secret.toString('base64url') },
    profiles: { default: { validityPeriod: 90 * 86_400 }, short: { validityPeriod: 86_400 } },
  };
  const hook = `#!/bin/sh
echo "$1 $2" >> '${home}/hook.log'
[ "$1" = present ] && action=set-txt || action=clear-txt
exec curl -sSf --noproxy '*' -d "{\\"host\\":\\"$2\\",\\"value\\":\\"$3\\"}" http://127.0.0.1:${dnsAdminPort}/$action
`;
  const files = {
    'tls.pem': certificate,
    'tls.key': key,
    'pebble.json': JSON.stringify({ pebble: config }),
    hook,
  };
  for (const [name, content] of Object.entries(files))
    writeFileSync(join(home, name), content, { mode: 0o700 });

  const dns = `127.0.0.1:${dnsPort}`;
  const off = ['-http01=', '-https01=', '-tlsalpn01=', '-doh=', '-defaultIPv6='];
  const env = {
    PEBBLE_VA_NOSLEEP: '1',
    PEBBLE_WFE_NONCEREJECT: '20',
    PEBBLE_AUTHZREUSE: '0',
    PEBBLE_ALTERNATE_ROOTS: '1',
  };
  children.push(
    new Child(challtestsrv, [...off, `-dnsserver=${dns}`, `-management=127.0.0.1:${dnsAdminPort}`]),
    new Child(pebble, ['-strict', '-config=pebble.json', `-dnsserver=${dns}`], { cwd: home, env }),
  );
  const answers = () => Promise.all([admin('/roots/0'), fetch(`http://127.0.0.1:${dnsAdminPort}/`)]);
  await until('Pebble is ready', () => children.some((child) => !child.isRunning) || answers());
  for (const child of children) expect(child.isRunning, child.stderr).toBe(true);
  writeFileSync(
    join(home, 'roots.pem'),
    `${certificate}\n${await admin('/roots/0')}${await admin('/roots/1')}`,
  );
});

afterAll(async () => {
  await Promise.all([...children.map((child) => child.stop()), dispatcher?.destroy()]);
  rmSync(home, { recursive: true, force: true });
});

it('registers with an external key in padded base64, once the terms are agreed to', async () => {
  const register = `acme register --directory https://127.0.0.1:${acmePort}/dir --root roots.pem --account-type ecdsa-p384`;
  await cli.refused(register, 1, /terms of service: data:.*--agree-terms/);
  expect(
    await cli.json(`${register} --agree-terms --contact ops@example.test --eab-id team --eab-secret-env EAB`),
  ).toMatchObject({
    status: 'valid',
    contact: ['mailto:ops@example.test'],
    key: { algorithm: 'ecdsa-p384' },
  });
});

let web: any;
let alpn: any;

it('answers http-01 and dns-01 in one order, under a profile, and takes the alternate chain', async () => {
  const root = new X509Certificate(await admin('/roots/1'));
  const { stdout, stderr } = await cli.run([
    ...`acme order bücher.test *.bücher.test 127.0.0.1 --profile short --json --dns-hook hook`.split(' '),
    ...`--listen-address 127.0.0.1 --http-port ${httpPort} --preferred-chain`.split(' '),
    root.subject.replace('CN=', ''),
  ]);
  expect(stderr).toBe('');
  web = JSON.parse(stdout);
  const [leaf, issuer] = chainOf(web);
  expect(leaf!.subjectAltName!.split(', ').sort()).toEqual([
    'DNS:*.xn--bcher-kva.test',
    'DNS:xn--bcher-kva.test',
    'IP Address:127.0.0.1',
  ]);
  expect(leaf!.checkPrivateKey(createPrivateKey(readFileSync(web.keyFile)))).toBe(true);
  expect(+leaf!.validToDate - +leaf!.validFromDate).toBeLessThanOrEqual(86_400_000);
  expect(issuer!.verify(root.publicKey)).toBe(true);
  expect(readFileSync(join(home, 'hook.log'), 'utf8')).toBe(
    'present _acme-challenge.xn--bcher-kva.test.\ncleanup _acme-challenge.xn--bcher-kva.test.\n',
  );
});

it('answers tls-alpn-01 for a name and an address, and dns-account-01, for the times asked', async () => {
  const [notBefore, notAfter] = [1, 9].map((days) =>
    new Date(Math.floor(Date.now() / 1000 + days * 86_400) * 1000).toISOString(),
  );
  alpn = await cli.json(
    `acme order alpn.test 127.0.0.1 *.account.test --challenge tls-alpn-01 --challenge dns-account-01 --dns-hook hook ` +
      `--listen-address 127.0.0.1 --tls-port ${tlsPort} --not-before ${notBefore} --not-after ${notAfter}`,
  );
  expect(alpn).toMatchObject({ label: 'alpn.test', notBefore, notAfter });
  expect(readFileSync(join(home, 'hook.log'), 'utf8')).toMatch(
    /present _[a-z2-7]{16}\._acme-challenge\.account\.test\./,
  );
});

it("shows a failed challenge's error, and leaves the webroot clean", async () => {
  mkdirSync(join(home, 'www'));
  const server = await ChallengeServer.start(httpPort);
  await cli
    .refused('acme order lost.test --webroot www', 1, /lost\.test failed http-01: .*404.*\(unauthorized\)/)
    .finally(() => server.close());
  expect(readdirSync(join(home, 'www/.well-known/acme-challenge'))).toEqual([]);
});

it('changes the key, and then renews only what the server says is due, naming what it replaces', async () => {
  expect((await cli.json('acme account change-key --account-type rsa')).key.algorithm).toBe('rsa');
  const suggestedWindow = { start: '2020-01-01T00:00:00Z', end: '2020-01-02T00:00:00+01:00' };
  await admin('/set-renewal-info/', {
    Certificate: chainOf(web)[0]!.toString(),
    ARIResponse: JSON.stringify({ suggestedWindow }),
  });
  const { certificates } = await cli.json('acme renew');
  expect(certificates).toMatchObject([
    { serial: alpn.serial, renewed: false },
    { label: web.label, renewed: true },
  ]);
  expect(chainOf(web)[0]!.serialNumber.toLowerCase()).not.toBe(web.serial);
  await until('Pebble has logged the replacement', () => children[1]!.stdout.includes('is a replacement of'));
});

it("revokes by the account and by the certificate's key, and deactivates", async () => {
  const { serial } = await cli.json(`acme revoke ${web.label} --reason superseded`);
  expect(await statusOf({ serial })).toMatchObject({ Status: 'Revoked', Reason: 4 });
  await cli.ok('acme revoke alpn.test --by-key --reason key-compromise');
  expect(await statusOf(alpn)).toMatchObject({ Status: 'Revoked', Reason: 1 });
  expect((await cli.json('acme account deactivate --yes')).status).toBe('deactivated');
});
