import { hash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Config } from '@rootline/platform';
import { afterAll, expect, it } from 'vitest';
import { dns, refusal } from '../../test/fixtures.ts';
import { AlpnServer, DnsServer } from '../../test/servers.ts';
import { challengeTypesFor, type Proof } from './proof.ts';
import { createValidator } from './validator.ts';

const ACCOUNT = 'https://example.com/acme/acct/ExampleAccount';
const TYPES = ['http-01', 'dns-01', 'tls-alpn-01', 'dns-account-01'] as const;
const CONNECTING = ['http-01', 'tls-alpn-01'] as const;
const IP = { type: 'ip', value: '127.0.0.1' } as const;

const zone = await DnsServer.start();
const alpn = await AlpnServer.start();
const web = createServer((_, response) => response.end('token.print'));
await once(web.listen(0, '127.0.0.1'), 'listening');
afterAll(async () => {
  zone[Symbol.dispose]();
  web.close();
  await alpn[Symbol.asyncDispose]();
});

zone.resolvesAll = true;
alpn.answer(dns('a.test'), 'token.print');
alpn.answer(IP, 'token.print');
zone.txt.set('_acme-challenge.a.test', [hash('sha256', 'token.print', 'base64url')]);
zone.txt.set('_ujmmovf2vn55tgye._acme-challenge.a.test', [hash('sha256', 'token.print', 'base64url')]);
zone.caa.set('a.test', [[0, 'issue', 'ca.test']]);

function validate(change: Partial<Proof>, settings: Partial<Config> = {}) {
  const config = {
    host: '127.0.0.1',
    acmeDnsServers: [zone.address],
    acmeHttp01Port: (web.address() as AddressInfo).port,
    acmeTlsalpn01Port: alpn.port,
    acmeAllowedRanges: [],
    acmeDeniedRanges: [],
    acmeCaaIdentities: ['ca.test'],
    ...settings,
  };
  const proof = { identifier: dns('a.test'), isWildcard: false, token: 'token', thumbprint: 'print' };
  return createValidator(config as Config, 'https://localhost').validate(
    { type: 'http-01', accountUrl: ACCOUNT, ...proof, ...change },
    new AbortController().signal,
  );
}

it.each([
  [dns('a.test'), false, TYPES],
  [dns('a.test'), true, ['dns-01', 'dns-account-01']],
  [IP, false, CONNECTING],
  [IP, true, []],
  [{ type: 'email', value: 'a@a.test' } as const, false, []],
])(
  'offers %j (wildcard: %s) %j, and validates no other',
  async (identifier, isWildcard, offered: readonly string[]) => {
    expect(challengeTypesFor({ identifier, isWildcard })).toEqual(offered);
    for (const type of TYPES) {
      const validation = validate({ type, identifier, isWildcard });
      if (offered.includes(type)) await validation;
      else await expect(validation).rejects.toThrow(refusal('REQUEST_INVALID', /cannot prove control/));
    }
  },
);

it.each(TYPES)('checks CAA once %s has proved control', async (type) => {
  const settings = { acmeCaaIdentities: ['other.test'] };
  await expect(validate({ type }, settings)).rejects.toThrow(refusal('CAA_FORBIDS'));
  await expect(validate({ type, thumbprint: 'other' }, settings)).rejects.toThrow(
    refusal(type.startsWith('dns') ? 'VALIDATION_RECORD_WRONG' : 'VALIDATION_RESPONSE_WRONG'),
  );
});

it.each(CONNECTING)('asks the DNS nothing for %s of an address', async (type) => {
  zone.asked.length = 0;
  await validate({ type, identifier: IP });
  expect(zone.asked).toEqual([]);
});

it.each<[Partial<Config>, RegExp]>([
  [{ acmeDeniedRanges: ['127.0.0.0/8'] }, /in a denied range/],
  [{ acmeAllowedRanges: ['127.0.0.2/32'] }, /outside the allowed ranges/],
  [{ host: '0.0.0.0' }, /loopback/],
])('connects nowhere under %j', async (settings, reason) => {
  for (const type of CONNECTING) {
    for (const identifier of [dns('a.test'), IP]) {
      await expect(validate({ type, identifier }, settings)).rejects.toThrow(
        refusal('VALIDATION_ADDRESS_FORBIDDEN', reason),
      );
    }
  }
});
