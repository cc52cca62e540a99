import { hash } from 'node:crypto';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { dns, refusal } from '../../test/fixtures.ts';
import { DnsServer } from '../../test/servers.ts';
import { accountLabel, validateDns01 } from './dns-01.ts';
import { nameServers } from './name-servers.ts';
import type { Proof } from './proof.ts';

const NAME = '_acme-challenge.a.test';
const ACCOUNT = 'https://example.com/acme/acct/ExampleAccount';
const VALUE = hash('sha256', 'token.print', 'base64url');

let zone: DnsServer;
beforeEach(async () => void (zone = await DnsServer.start()));
afterEach(() => zone[Symbol.dispose]());

// The test's server is also the system's.
vi.mock('node:dns', () => ({
  Resolver: class {
    getServers = () => [zone.address];
  },
}));

function validate(change: Partial<Proof> = {}, ask = nameServers([zone.address])) {
  const proof = { identifier: dns('a.test'), isWildcard: false, token: 'token', thumbprint: 'print' };
  return validateDns01(
    { type: 'dns-01', accountUrl: ACCOUNT, ...proof, ...change },
    ask,
    new AbortController().signal,
  );
}

function chain(length: number) {
  for (let hop = 0; hop < length; hop++) zone.cname.set(hop ? `hop${hop}.test` : NAME, `HOP${hop + 1}.test`);
  zone.txt.set(`hop${length}.test`, [VALUE]);
}

it.each([
  ['among stale ones', ['old', VALUE, '']],
  ['in several strings', [[VALUE.slice(0, 9), '', VALUE.slice(9)]]],
  [
    'in an answer too long for UDP',
    [...Array.from({ length: 200 }, (_, index) => `${index}`.repeat(14)), VALUE],
  ],
])('finds the value %s', async (_, records) => {
  zone.txt.set(NAME, records);
  await expect(validate()).resolves.toBeUndefined();
});

it.each([
  [[VALUE.slice(0, 9), VALUE.slice(9)], /only "[\w-]{9}", "[\w-]{34}"$/],
  [[[VALUE, '=']], /only "[\w-]{43}="$/],
  [[VALUE.toLowerCase()], /only "/],
  [['\0\x1b"\xff'], /only "\\x00\\x1b\\x22\\xff"$/],
  [['a'.repeat(255), 'b', 'c', 'd'], /only "a{48}\.\.\.", "b", "c" and 1 more$/],
])('refuses %j', async (records, detail) => {
  zone.txt.set(NAME, records);
  await expect(validate()).rejects.toThrow(refusal('VALIDATION_RECORD_WRONG', detail));
});

it('remembers no answer', async () => {
  const ask = nameServers([zone.address]);
  const missing = { code: 'VALIDATION_DNS_FAILED', message: `${NAME} has no TXT record at ${zone.address}` };
  await expect(validate({}, ask)).rejects.toMatchObject(missing);
  zone.txt.set(NAME, [VALUE]);
  await validate({}, ask);
  zone.txt.set(NAME, []);
  await expect(validate({}, ask)).rejects.toMatchObject(missing);
});

it.each([true, false])('follows eight CNAMEs and no loop (the server follows them: %s)', async (follows) => {
  zone.followsCnames = follows;
  chain(8);
  await validate();
  chain(9);
  await expect(validate()).rejects.toThrow(refusal('VALIDATION_DNS_FAILED', /more than 8 CNAMEs/));
  zone.cname.set('hop2.test', NAME);
  await expect(validate()).rejects.toThrow(refusal('VALIDATION_DNS_FAILED', /loop/));
});

it('shows nothing of what lies behind a CNAME', async () => {
  zone.cname.set(NAME, 'inside.test').set('inside.test', 'secret.test');
  const message = () => validate().catch((error) => `${error.code} ${error.message}`);
  const missing = await message();
  zone.txt.set('secret.test', ['secret']);
  const wrong = await message();
  zone.failing.add('secret.test');
  const failed = await message();

  expect(missing).toMatch(/DNS_FAILED .* an alias of inside.test, has no TXT record at/);
  expect(wrong).toMatch(/RECORD_WRONG .* only other values$/);
  expect(failed).toMatch(/DNS_FAILED .* gave SERVFAIL$/);
  expect([missing, wrong, failed].join()).not.toContain('secret');
});

it('refuses names that cannot be asked for', async () => {
  zone.cname.set(NAME, 'a\x1b.test');
  await expect(validate()).rejects.toThrow(refusal('VALIDATION_DNS_FAILED', /CNAME to an ill-formed name$/));
  await expect(validate({ identifier: dns(`${'a.'.repeat(120)}test`) })).rejects.toThrow(
    refusal('VALIDATION_DNS_FAILED', /too long/),
  );
});

it("asks the system's servers for the exact name, and never for a localhost name", async () => {
  zone.txt.set('_acme-challenge.nas', [VALUE]).set('_acme-challenge.a.localhost', [VALUE]);
  await validate({ identifier: dns('nas') }, nameServers([]));
  for (const name of ['localhost', 'a.localhost']) {
    await expect(validate({ identifier: dns(name) }, nameServers([]))).rejects.toThrow(
      refusal('VALIDATION_DNS_FAILED', /RFC 6761/),
    );
  }
  expect(zone.asked).toEqual(['_acme-challenge.nas']);
  await validate({ identifier: dns('a.localhost') });
});

it("gives the draft's label", () => {
  expect(accountLabel(ACCOUNT)).toBe('_ujmmovf2vn55tgye');
});

it("takes for dns-account-01 only the account's own record, and names the account", async () => {
  zone.txt.set(NAME, [VALUE]).set(`_ujmmovf2vn55tgye.${NAME}`, [VALUE]);
  await validate({ type: 'dns-account-01' });
  await expect(validate({ type: 'dns-account-01', accountUrl: `${ACCOUNT}2` })).rejects.toThrow(
    refusal('VALIDATION_DNS_FAILED', /^_[a-z2-7]{16}\._acme-challenge.* https:.*ExampleAccount2$/),
  );
});
