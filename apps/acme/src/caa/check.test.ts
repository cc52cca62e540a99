import { afterEach, beforeEach, expect, it } from 'vitest';
import { dns, refusal } from '../../test/fixtures.ts';
import { DnsServer } from '../../test/servers.ts';
import { nameServers } from '../challenges/name-servers.ts';
import type { Proof } from '../challenges/proof.ts';
import { checkCaa } from './check.ts';

let zone: DnsServer;
beforeEach(async () => void (zone = await DnsServer.start()));
afterEach(() => zone[Symbol.dispose]());

const check = (change: Partial<Proof> = {}, identities = ['ca.test']) =>
  checkCaa(
    {
      type: 'dns-01',
      identifier: dns('a.b.test'),
      isWildcard: false,
      accountUrl: 'https://ca.test/1',
      ...change,
    },
    { ask: nameServers([zone.address]), identities },
    new AbortController().signal,
  );

it('climbs to the top-level domain, and permits if it finds nothing', async () => {
  await check();
  expect(zone.asked).toEqual(['a.b.test', 'b.test', 'test']);
});

it('lets the nearest record set decide, even one that says nothing of issuance', async () => {
  zone.caa.set('b.test', [[0, 'issue', 'other.test']]);
  await expect(check({ isWildcard: true })).rejects.toMatchObject({
    code: 'CAA_FORBIDS',
    message: `the CAA records of b.test at ${zone.address} forbid a certificate for *.a.b.test: no issue record names ca.test`,
  });
  zone.caa.set('a.b.test', [[0, 'iodef', 'mailto:a@b.test']]);
  zone.failing.add('b.test');
  await check();
});

it('binds the account and the method', async () => {
  zone.caa.set('test', [[0, 'issue', 'ca.test; accounturi=https://ca.test/1; validationmethods=dns-01']]);
  await check();
  await expect(check({ type: 'http-01' })).rejects.toThrow(refusal('CAA_FORBIDS', /http-01/));
  await expect(check({ accountUrl: 'https://ca.test/2' })).rejects.toThrow(
    refusal('CAA_FORBIDS', /accounturi/),
  );
});

it.each([true, false])(
  'follows a CNAME but does not climb from it (the server follows: %s)',
  async (follows) => {
    zone.followsCnames = follows;
    zone.cname.set('a.b.test', 'x.y.test');
    zone.caa.set('y.test', [[0, 'issue', ';']]);
    await check();
    zone.caa.set('x.y.test', [[0, 'issue', ';']]);
    await expect(check()).rejects.toThrow(
      refusal('CAA_FORBIDS', /of x.y.test \(the CNAME target of a.b.test\)/),
    );
  },
);

it.each([
  ['failing', /CAA lookup of b.test failed: .* SERVFAIL/],
  ['refused', /CAA lookup of b.test failed: .* REFUSED/],
] as const)('does not climb past a %s name', async (fault, detail) => {
  zone.caa.set('test', [[0, 'issue', 'ca.test']]);
  zone[fault].add('b.test');
  await expect(check()).rejects.toThrow(refusal('VALIDATION_DNS_FAILED', detail));
});

// Node's resolveCaa misreads the first five.
it.each<[number, string, string]>([
  [128, 'critical', '0'],
  [128, 'type', 'CAA'],
  [128, '__proto__', 'x'],
  [0, 'issue', 'ca.test\0.other.test'],
  [0, 'issue', ''],
  [0, 'issue', 'ca.test\xff'],
  [1, 'ISSUE', ';'],
])('is forbidden by %i %j %j', async (...record) => {
  zone.caa.set('a.b.test', [record]);
  await expect(check()).rejects.toThrow(refusal('CAA_FORBIDS'));
});

it('sees the last record of a set that is too long for UDP', async () => {
  zone.caa.set('a.b.test', [...Array(40).fill([0, 'issue', 'ca.test']), [128, 'tbs', '']]);
  await expect(check()).rejects.toThrow(refusal('CAA_FORBIDS', /"tbs"/));
});

it('asks nothing for an address, or without identities', async () => {
  await check({ identifier: { type: 'ip', value: '127.0.0.1' } });
  await check({}, []);
  expect(zone.asked).toEqual([]);
});
