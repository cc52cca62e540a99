import { setTimeout } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { expectProblem, linksOf, renewalIdOf } from '../../support/acme-checks.ts';
import { type AcmeAnswer, AcmeClient } from '../../support/acme-client.ts';
import { AcmeSite } from '../../support/acme-site.ts';
import { makeCsr } from '../../support/csr.ts';
import { freePort } from '../../support/ports.ts';
import { startProxy } from '../../support/prefix-proxy.ts';

const TERMS = 'https://pki.test/terms';
const proxyPort = await freePort();
const BASE = `https://localhost:${proxyPort}/corp/pki`;

const site = await AcmeSite.start({
  ROOTLINE_PUBLIC_URL: BASE,
  ROOTLINE_ACME_TERMS_URL: TERMS,
  ROOTLINE_PROFILES: JSON.stringify({ removed: {}, closed: {} }),
  ROOTLINE_TRUSTED_PROXIES: '192.0.2.0/24',
  ROOTLINE_ACME_RATE_LIMITS: JSON.stringify({ accountsPerAddress: '10/1d' }),
});
afterAll(() => site[Symbol.asyncDispose]());
const { rootline, newName } = site;
const proxy = await startProxy(site, proxyPort, '/corp/pki');
afterAll(proxy.close);

// What the change of settings below will find.
const NAMES = [newName()];
const key = await site.newExternalKey({ profiles: ['hybrid', 'removed', 'closed'], maxAccounts: 100 });
const [unbound, bound] = [await site.newAccount(), await AcmeClient.register(rootline, undefined, key)];
const { leaf: unboundLeaf } = await unbound.issue(NAMES);
const readyOrders = {
  unbound: await unbound.readyOrder(NAMES),
  hybrid: await bound.readyOrder(NAMES),
  removed: await bound.readyOrder(NAMES, { profile: 'removed' }),
  closed: await bound.readyOrder(NAMES, { profile: 'closed' }),
};

/** The address is only ever a header's text. */
const from = (address: string) => site.direct({ 'x-forwarded-for': address });

async function register(address: string) {
  const own = await AcmeClient.create(from(address));
  return own.newAccount({ termsOfServiceAgreed: true, externalAccountBinding: await own.binding(key) });
}

function expectLimited(answer: AcmeAnswer, limit: string) {
  expectProblem(answer, '429 rateLimited RATE_LIMITED');
  expect(answer.body.detail).toContain(limit);
  expect(answer.headers.get('retry-after')).toMatch(/^[1-9]\d*$/);
}

describe('a public URL with a path', () => {
  const lies = { host: 'evil.test', 'x-forwarded-host': 'evil.test', 'x-forwarded-prefix': '/evil' };

  it.each([
    ['a proxy that strips the path', true, rootline],
    ['a proxy that keeps the path', false, rootline],
    ['no proxy, with a lying Host', true, site.direct(lies)],
  ])('is the base of every URL through %s', async (_, stripsPrefix, server) => {
    proxy.stripsPrefix = stripsPrefix;
    const own = await AcmeClient.register(server);
    const { order, leaf } = await own.issue([newName()]);
    const { orders } = await own.read(own.kid!);
    const { url: challenge } = await own.challengeOf(order.authorizations[0]);
    const read = [
      own.kid!,
      `${orders}?cursor=`,
      order.url,
      order.authorizations[0],
      challenge,
      order.certificate,
    ];
    const answers = await Promise.all(read.map((url) => own.post(url)));
    expect(answers.map(({ status }) => status)).toEqual(read.map(() => 200));

    const said = [
      own.directory,
      answers.map(({ body, headers }) => [body, headers.get('link'), headers.get('location')]),
    ];
    const urls = JSON.stringify(said).match(/https?:[^"\\>]+/g)!;
    expect(urls.length).toBeGreaterThan(20);
    expect(urls.filter((url) => !url.startsWith(`${BASE}/acme/`))).toEqual([TERMS]);
    expect((await server.fetch(`${own.directory.renewalInfo}/${renewalIdOf(leaf)}`)).status).toBe(200);
    expect((await own.revoke(leaf)).status).toBe(200);

    const { pathname } = new URL(own.kid!);
    for (const url of [
      `https://evil.test${pathname}`,
      rootline.url + pathname,
      own.kid!.replace('/corp/pki', ''),
    ])
      expectProblem(await own.post(own.kid!, undefined, { url }), '401 unauthorized JWS_URL_MISMATCH');
  });
});

describe('terms of service', () => {
  it('are published, and a new account must agree to them', async () => {
    const own = await site.newKey();
    expect(own.directory.meta.termsOfService).toBe(TERMS);
    for (const termsOfServiceAgreed of [undefined, false, 'true']) {
      const answer = await own.newAccount({ termsOfServiceAgreed });
      expectProblem(answer, '400 malformed TERMS_NOT_AGREED');
      expect(linksOf(answer, 'terms-of-service')).toEqual([TERMS]);
    }
    expectProblem(
      await own.newAccount({ onlyReturnExisting: true }),
      '400 accountDoesNotExist ACCOUNT_NOT_FOUND',
    );
    expect((await own.newAccount({ termsOfServiceAgreed: true })).status).toBe(201);
    expect((await own.newAccount()).status).toBe(200);
  });
});

describe('X-Forwarded-For from a peer that is no trusted proxy', () => {
  it('does not get round a limit', async () => {
    for (let host = 1; host <= 10; host++) await register(`198.51.100.${host}`);
    expectLimited(await register('198.51.100.11, 192.0.2.1'), 'accountsPerAddress');
  });
});

describe('after a restart with stricter settings', () => {
  beforeAll(async () => {
    await rootline.stop();
    await rootline.start({
      ROOTLINE_PROFILES: JSON.stringify({ closed: { acme: 'off' } }),
      ROOTLINE_ACME_EXTERNAL_ACCOUNTS: 'required',
      ROOTLINE_ACME_AUTHORIZATION_LIFETIME: '5s',
      ROOTLINE_TRUSTED_PROXIES: '127.0.0.1',
      ROOTLINE_ACME_RATE_LIMITS: JSON.stringify({
        requestsPerAddress: '150/1d',
        accountsPerAddress: '2/1d',
        namesPerAddress: '20/1d',
        ordersPerAccount: '4/1d',
        failedValidationsPerAccount: '2/1d',
      }),
    });
  });

  const member = (address: string) => AcmeClient.register(from(address), undefined, key);

  it('an account needs a binding, also one from before', async () => {
    const own = await site.newKey();
    expect(own.directory.meta.externalAccountRequired).toBe(true);
    for (const answer of [
      await own.newAccount({ termsOfServiceAgreed: true }),
      await unbound.newOrder(NAMES),
      await unbound.revoke(unboundLeaf),
      await unbound.finalize(readyOrders.unbound, await makeCsr(NAMES)),
    ])
      expectProblem(answer, '400 externalAccountRequired EXTERNAL_KEY_REQUIRED');
    expect((await bound.finalize(readyOrders.hybrid, await makeCsr(NAMES))).body.status).toBe('valid');
  });

  it.each(['removed', 'closed'] as const)('an order under a profile that was %s ends', async (profile) => {
    const order = readyOrders[profile];
    expectProblem(await bound.finalize(order, await makeCsr(NAMES)), '400 invalidProfile PROFILE_UNKNOWN');
    expect((await bound.read(order.url)).status).toBe('invalid');
  });

  it('an authorization expires, and then serves neither its order, nor a new one, nor a revocation', async () => {
    const own = await member('198.51.100.1');
    const order = await own.readyOrder(NAMES);
    const { expires, challenges } = await own.read(order.authorizations[0]);
    expect(Date.parse(expires) - Date.parse(challenges[0].validated)).toBe(5000);
    while (Date.now() <= Date.parse(expires)) await setTimeout(50);

    expect((await own.read(order.authorizations[0])).status).toBe('expired');
    expect((await own.read(order.url)).status).toBe('invalid');
    expectProblem(await own.finalize(order, await makeCsr(NAMES)), '403 orderNotReady ORDER_NOT_READY');
    expectProblem(await own.revoke(unboundLeaf), '403 unauthorized NOT_OWNER');
    expect((await own.order(NAMES)).status).toBe('pending');
  });

  it('requests are limited by address', async () => {
    const [server, own] = [from('198.51.100.2'), await member('198.51.100.3')];
    const statuses = [];
    for (let sent = 0; sent < 151; sent++) statuses.push((await server.fetch(own.directory.newNonce)).status);
    expect(statuses).toEqual([...Array(150).fill(204), 429]);

    const elsewhere = own.server;
    const answer = await Object.assign(own, { server }).post(own.kid!);
    expectLimited(answer, 'requestsPerAddress');
    const nonce = answer.headers.get('replay-nonce');
    own.server = elsewhere;
    expect((await own.send(own.kid!, await own.sign(own.kid!, undefined, { nonce }))).status).toBe(200);
  });

  it.each([
    ['198.51.100.4', '203.0.113.9, 198.51.100.4', '198.51.100.5'],
    ['2001:db8::1', '2001:db8::2', '2001:db8:0:1::1'],
  ])('new accounts are limited for %s, and so for "%s", but not for %s', async (address, same, other) => {
    const own = await member(address);
    await member(address);
    expectLimited(await register(same), 'accountsPerAddress');
    expect((await own.newAccount()).status).toBe(200);
    expect((await register(other)).status).toBe(201);
  });

  it('orders are limited by account, and Retry-After says when there is room for one', async () => {
    const [own, other] = [await member('198.51.100.6'), await member('198.51.100.6')];
    for (let placed = 0; placed < 4; placed++) await own.order(NAMES);
    const answer = await own.newOrder(NAMES);
    expectLimited(answer, 'ordersPerAccount');
    expect(Math.round(Number(answer.headers.get('retry-after')) / 3600)).toBe(24 / 4);
    expect((await other.newOrder(NAMES)).status).toBe(201);
  });

  it('names are limited by address, at ordering and at finalizing', async () => {
    const [own, other] = [await member('198.51.100.8'), await member('198.51.100.8')];
    const order = await own.order(Array.from({ length: 20 }, () => newName()));
    expectLimited(await other.newOrder(NAMES), 'namesPerAddress');
    expectLimited(await own.finalize(order, await makeCsr(NAMES)), 'namesPerAddress');
    other.server = from('198.51.100.9');
    expect((await other.newOrder(NAMES)).status).toBe(201);
  });

  it('failed validations are limited by account, and passed ones do not count', async () => {
    const [own, other] = [await member('198.51.100.7'), await member('198.51.100.7')];
    await own.readyOrder([newName(), newName(), newName()]);
    const { authorizations } = await own.order([newName(), newName(), newName()]);
    const [first, second, third] = await Promise.all(
      authorizations.map((url: string) => own.challengeOf(url)),
    );
    for (const { url } of [first, second]) expect((await own.validate(url)).status).toBe('invalid');

    expectLimited(await own.post(third.url, {}), 'failedValidationsPerAccount');
    expectLimited(await own.newOrder(NAMES), 'failedValidationsPerAccount');
    expect((await own.read(third.url)).status).toBe('pending');
    await other.readyOrder(NAMES);
  });
});
