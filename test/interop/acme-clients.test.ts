import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { splitChain } from '../support/acme-client.ts';
import type { Env } from '../support/child.ts';
import { debianCommand } from '../support/tools.ts';
import { until } from '../support/wait.ts';
import { installCaddy, startCaddy } from './acme-clients/caddy.ts';
import { installDns } from './acme-clients/dns.ts';
import { goClients, installGoClients } from './acme-clients/go-clients.ts';
import { CAA_IDENTITY, type Network, startNetwork } from './acme-clients/network.ts';
import { amend, recipe } from './acme-clients/recipes.ts';
import { registerUacme, startUalpn } from './acme-clients/uacme.ts';
import type { Issued } from './drivers/issued.ts';
import { installTlsClients } from './drivers/tls-clients.ts';

// The "week" profile makes a client renew for real. A test that then revokes the newest certificate
// and still finds the first one usable has shown that the two differ.

// The tests wait for each other's share of the CPU, and for the tls-alpn-01 port.
vi.setConfig({ testTimeout: 300_000 });

const stack = new AsyncDisposableStack();
let network: Network;
beforeAll(async () => {
  for (const client of ['certbot', 'lego', 'uacme', 'dehydrated']) await debianCommand(client);
  // dehydrated needs it for its external account key, and its package does not say so.
  await debianCommand('hexdump', 'bsdextrautils');
  await Promise.all([installTlsClients(), installCaddy(), installDns(), installGoClients()]);
  network = await startNetwork(stack);
});
afterAll(() => stack.disposeAsync());

describe.concurrent('certbot', () => {
  async function registered(owner: string, more?: Env) {
    const user = await network.subscriber(owner);
    mkdirSync(join(user.home, 'letsencrypt'));
    const settings = ['config', 'work', 'logs'].map((kind) => `${kind}-dir = ${user.home}/${kind}`);
    writeFileSync(join(user.home, 'letsencrypt/cli.ini'), settings.join('\n'));
    await user.ok(recipe('certbot register'), more);
    const live = `config/live/${user.env.DOMAIN}`;
    return { ...user, issued: () => user.saved(`${live}/fullchain.pem`, `${live}/privkey.pem`) };
  }

  it('issues by http-01, renews and revokes', async () => {
    const user = await registered('certbot');
    await user.ok(recipe('certbot http-01'));
    const first = user.issued();
    await user.ok(amend(recipe('certbot renew'), 'renew', '--no-random-sleep-on-renew'));
    await user.ok(recipe('certbot revoke'));
    await network.expectRevoked(user.issued(), 'superseded');
    await network.expectUsable(first, ['DNS:certbot.example.test']);
  });

  it("issues a wildcard by dns-01 with the operator's key, and revokes with the certificate's", async () => {
    const operator = await network.subscriber('operator');
    const key = JSON.parse(await operator.ok(recipe('key'), network.rootline.env));
    const ACME_URL = network.rootline.endpoints.acme;
    const user = await registered('shop', { ACME_URL, EAB_ID: key.id, EAB_SECRET: key.secret });
    await user.ok(recipe('certbot dns-01'), { ACME_URL });
    await network.expectUsable(user.issued(), ['DNS:shop.example.test', 'DNS:*.shop.example.test']);

    const byKey = '--key-path "config/live/$DOMAIN/privkey.pem" --reason keycompromise';
    await user.ok(amend(recipe('certbot revoke'), 'superseded', byKey), { ACME_URL });
    await network.expectRevoked(user.issued(), 'keyCompromise');
  });

  it('shows why a challenge failed', async () => {
    const user = await registered('unserved');
    expect(await user.refused(recipe('certbot http-01'), { WEBROOT: user.home })).toMatch(
      /Detail: (?=.*unserved\.example\.test)(?=.*127\.0\.0\.1)(?=.*\b404\b)/,
    );
  });
});

describe.concurrent('lego', () => {
  const lego = (step: string) => `${recipe('lego options')}\n${recipe(`lego ${step}`)}`;
  const files = (name: string) =>
    [`.lego/certificates/${name}.crt`, `.lego/certificates/${name}.key`] as const;
  const NO_PAUSES = { EXEC_POLLING_INTERVAL: '0', EXEC_SEQUENCE_INTERVAL: '0' };

  it('issues by tls-alpn-01, renews and revokes', async () => {
    const user = await network.subscriber('lego');
    const first = await network.withTlsPort(async (port) => {
      const onPort = (step: string) => amend(lego(step), '--tls', `--tls.port 127.0.0.1:${port}`);
      await user.ok(onPort('tls-alpn-01'));
      const issued = user.saved(...files(user.env.DOMAIN));
      await user.ok(amend(onPort('renew'), ' renew', '--no-random-sleep'));
      return issued;
    });
    await user.ok(lego('revoke'));
    await network.expectRevoked(user.saved(...files(user.env.DOMAIN)), 'cessationOfOperation');
    await network.expectUsable(first, ['DNS:lego.example.test']);
  });

  it('issues an international name and its wildcard by dns-01', async () => {
    const user = await network.subscriber('books');
    const DOMAIN = 'xn--bcher-kva.example.test';
    await user.ok(lego('dns-01'), { DOMAIN, ...NO_PAUSES });
    await network.expectUsable(user.saved(...files(DOMAIN)), [`DNS:${DOMAIN}`, `DNS:*.${DOMAIN}`]);
  });

  it('is refused until CAA names this CA and the method', async () => {
    const user = await network.subscriber('caa');
    const { DOMAIN } = user.env;
    await network.dns.setCaa(DOMAIN, `${CAA_IDENTITY}; validationmethods=http-01`);
    expect(await user.refused(lego('dns-01'), NO_PAUSES)).toContain('urn:ietf:params:acme:error:caa');
    await network.dns.setCaa(DOMAIN, `${CAA_IDENTITY}; validationmethods=dns-01`);
    await user.ok(lego('dns-01'), NO_PAUSES);
    await network.expectUsable(user.saved(...files(DOMAIN)), [`DNS:${DOMAIN}`, `DNS:*.${DOMAIN}`]);
  });
});

it.concurrent('Caddy issues by tls-alpn-01, staples, and replaces a revoked certificate', async () => {
  const user = await network.subscriber('caddy');
  await network.withTlsPort(async (port) => {
    async function serveOtherThan(previous?: Issued) {
      await using caddy = await startCaddy(user, port);
      const { issued, staple } = await caddy.untilServing(previous?.leaf);
      await network.expectUsable(issued, ['DNS:caddy.example.test']);
      const { openssl, hybridRoot } = network;
      const about = `-no_nonce -cert ${openssl.pem(issued.leaf)} -respin ${openssl.save(staple)}`;
      expect(await openssl.ocspStatus(issued, hybridRoot, about)).toBe('good');
      return issued;
    }

    const first = await serveOtherThan();
    await network.admin.revokeCertificate(first.leaf.serialNumber, { reason: 'superseded' });
    // Otherwise Caddy asks again only halfway through the answer's life.
    rmSync(join(user.home, 'caddy/ocsp'), { recursive: true });
    await serveOtherThan(first);
  });
});

describe.concurrent('uacme', () => {
  it('issues for an address by http-01, changes its key, renews and revokes', async () => {
    const uacme = await registerUacme(await network.subscriber('uacme'), '127.0.0.1');
    await uacme.ok(recipe('uacme issue'));
    const first = uacme.issued();
    await uacme.ok('uacme --acme-url "$ACME_URL" --confdir uacme --type EC newkey');
    await uacme.ok(recipe('uacme issue'));
    const second = uacme.issued();
    await uacme.ok(recipe('uacme revoke'));
    await network.expectRevoked(second, 'superseded');
    await network.expectUsable(first, ['IP Address:127.0.0.1']);
  });

  it('issues for an address by tls-alpn-01, and deactivates its account', async () => {
    const user = await network.subscriber('ualpn');
    const uacme = await registerUacme(user, '127.0.0.1');
    await network.withTlsPort(async (port) => {
      await using ualpn = await startUalpn(user, port);
      await uacme.ok(recipe('uacme issue').replace('/usr/share/uacme/uacme.sh', ualpn.hook));
    });
    await network.expectUsable(uacme.issued(), ['IP Address:127.0.0.1']);

    await uacme.ok('uacme --acme-url "$ACME_URL" --confdir uacme --yes deactivate');
    expect(await uacme.refused(recipe('uacme revoke'))).toContain('deactivated');
  });
});

it.concurrent('dehydrated issues by http-01, renews and revokes', async () => {
  const user = await network.subscriber('dehydrated');
  const folder = `certs/${user.env.DOMAIN}`;
  const issued = () => user.saved(`${folder}/fullchain.pem`, `${folder}/privkey.pem`);
  await user.ok(recipe('dehydrated register'));
  await user.ok(recipe('dehydrated issue'));
  const first = issued();
  await user.ok(recipe('dehydrated issue'));
  await user.ok(recipe('dehydrated revoke'));
  await network.expectRevoked(issued());
  await network.expectUsable(first, ['DNS:dehydrated.example.test']);
});

describe.concurrent("Go's x/crypto/acme", () => {
  it('registers twice with one binding, orders with notAfter, changes its key and revokes', async () => {
    const { go, issued } = await goClients(await network.subscriber('manager'));
    const account = await go('x-register');
    expect(account).toMatch(/^created valid https:/);
    expect(await go('x-register')).toBe(account.replace('created', 'found'));

    // People ask cert-manager for a duration equal to the profile's whole lifetime.
    const notAfter = new Date(Math.floor(Date.now() / 1000) * 1000 + 7 * 86_400_000);
    expect(await go(`x-order -not-after ${notAfter.toISOString()} "$DOMAIN"`)).toBe('');
    const first = issued();
    expect(first.leaf.validToDate).toEqual(notAfter);

    await go('x-roll-over');
    expect(await go('x-register')).toBe(account.replace('created', 'found'));
    expect(await go('x-order "$DOMAIN"')).toBe('reused manager.example.test');
    await go('x-revoke -reason 3');
    await network.expectRevoked(issued(), 'affiliationChanged');
    await network.expectUsable(first, ['DNS:manager.example.test']);
  });

  it("orders by dns-01, reads the other chains, and revokes with the certificate's key", async () => {
    const user = await network.subscriber('alternates');
    const { go, issued } = await goClients(user);
    await go('x-register');
    await go('x-order -challenge dns-01 "$DOMAIN" "*.$DOMAIN"');
    await network.expectUsable(issued(), ['DNS:alternates.example.test', 'DNS:*.alternates.example.test']);
    expect(issued('alternate-0.pem').chain).toBe(issued().chain + network.hybridRoot.toString());

    await go('x-revoke -by-key -reason 1');
    await network.expectRevoked(issued(), 'keyCompromise');
  });
});

describe.concurrent('acmez', () => {
  const rootOver = ({ issuers }: Issued) =>
    splitChain(network.rootline.read('roots.pem')).find((root) => issuers.at(-1)!.issuer === root.subject)!;
  const hasSecondSignature = async ({ leaf }: Issued) =>
    /2\.5\.29\.74|Alternative Signature Value/.test(
      await network.openssl.ok(`x509 -noout -text -in ${network.openssl.pem(leaf)}`),
    );

  it('names a profile, passes dns-account-01, and renews what it has revoked', async () => {
    const user = await network.subscriber('acmez', { profiles: ['week', 'ml-dsa'] });
    const { go, issued } = await goClients(user, { ACME_URL: network.rootline.endpoints.acme });
    const maintain = () =>
      go('acmez-maintain -profile ml-dsa -challenge dns-account-01 "$DOMAIN" "*.$DOMAIN"');
    expect(await maintain()).toBe('issued');
    const first = issued();
    // The system's OpenSSL may lack ML-DSA, and Node's has it.
    expect(first.leaf.verify(first.issuers[0]!.publicKey)).toBe(true);
    expect(rootOver(first).publicKey.asymmetricKeyType).toMatch(/^ml-dsa-/);
    expect(first.leaf.checkHost('any.acmez.example.test')).toBe('*.acmez.example.test');

    expect(await maintain()).toBe('kept');
    await go('acmez-revoke -reason 4');
    await until('it renews', async () => (await maintain()) === 'renewed');
    expect(issued().leaf.serialNumber).not.toBe(first.leaf.serialNumber);
  });

  it('is moved from classic to hybrid by the operator, with no change of its own', async () => {
    const user = await network.subscriber('fleet', { directory: 'classic' });
    const { go, refused, issued } = await goClients(user);
    const maintain = () => go('acmez-maintain "$DOMAIN"');
    expect(await maintain()).toBe('issued');
    const classic = issued();
    await network.expectUsable(classic, ['DNS:fleet.example.test'], rootOver(classic));
    expect(await hasSecondSignature(classic)).toBe(false);
    expect(await maintain()).toBe('kept');

    await network.admin.scheduleRenewal({ owner: 'eab:fleet', within: '1s', moveTo: 'hybrid' });
    await until('it renews', async () => (await maintain()) === 'renewed');
    await network.expectUsable(issued(), ['DNS:fleet.example.test']);
    expect(await hasSecondSignature(issued())).toBe(true);
    expect(await maintain()).toBe('kept');

    writeFileSync(join(user.home, 'classic.pem'), classic.chain);
    expect(await refused('acmez-replace classic.pem')).toMatch(/409 .*alreadyReplaced/);
  });
});

// Last and alone, since it changes every later chain.
it('x/crypto/acme finds a chain for each root after a rollover', async () => {
  const user = await network.subscriber('rollover');
  const { go, issued } = await goClients(user);
  await user.ok('rootline issuer roll-over hybrid', network.rootline.env);
  await go('x-register');
  await go('x-order "$DOMAIN"');
  await network.expectUsable(issued(), ['DNS:rollover.example.test']);

  const shorter = issued('alternate-0.pem');
  const roots = splitChain(await (await network.rootline.fetch('/roots.pem')).text());
  const newRoot = roots.find(({ subject }) => subject === shorter.issuers.at(-1)!.issuer)!;
  await network.expectUsable(shorter, ['DNS:rollover.example.test'], newRoot);
  expect(await network.openssl.verify(shorter, network.hybridRoot)).toContain('unable to get local issuer');
});
