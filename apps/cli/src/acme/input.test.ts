import { toHex } from '@rootline/codec';
import * as fc from 'fast-check';
import { expect, it, vi } from 'vitest';
import { refusal } from '../../test/fixtures.ts';
import { parseChallenges } from './challenges.ts';
import { order } from './order.ts';
import { decodeSecret, readAccountWishes } from './registration.ts';
import { revoke } from './revoke.ts';

it('takes a secret in either alphabet, padded or not', async () => {
  await fc.assert(
    fc.property(fc.uint8Array({ minLength: 1, maxLength: 96 }), (secret) => {
      const padded = Buffer.from(secret).toString('base64');
      for (const text of [padded, padded.replaceAll('+', '-').replaceAll('/', '_')])
        for (const spelling of [text, ` ${text.replaceAll('=', '')}\n`])
          expect(toHex(decodeSecret(spelling))).toBe(toHex(secret));
    }),
  );
});

it.each(['"AAAA"', 'AAAAA', 'AA=A', '=='])('refuses the secret %s', (text) => {
  expect(() => decodeSecret(text)).toThrow(refusal('SECRET_FILE_INVALID'));
});

it("hides a secret's variable from hooks, and does not repeat a secret given as its name", async () => {
  vi.stubEnv('TEST_EAB', 'AAAA');
  expect(
    (await readAccountWishes({ eabId: 'a', eabSecretEnv: 'TEST_EAB' })).externalKey!.secret,
  ).toHaveLength(3);
  expect(process.env.TEST_EAB).toBeUndefined();
  await expect(readAccountWishes({ eabId: 'a', eabSecretEnv: 'hunter2' })).rejects.toEqual(
    refusal('USAGE', /^(?!.*hunter2)/),
  );
});

it('chooses challenges by the flags that are given', async () => {
  expect(await parseChallenges({})).toEqual([{ type: 'http-01', port: 80 }]);
  expect(await parseChallenges({ dnsHook: process.execPath, tlsPort: '1443' })).toEqual([
    { type: 'tls-alpn-01', port: 1443 },
    { type: 'dns-01', hook: process.execPath },
  ]);
});

// Whatever gets past its guard ends at this data directory, where no server runs.
const nowhere = { stateDir: '/dev/null/state', dataDir: '/dev/null/data' };

it.each([
  [{}, [], 'USAGE', /nothing to order/],
  [{}, ['ops@app.test'], 'NAME_INVALID', /not a DNS name/],
  [{ label: '../x' }, ['app.test'], 'USAGE', /a label/],
  [{ key: 'k', type: 'rsa' }, ['app.test'], 'USAGE', /given twice/],
  [{ notAfter: '2020-01-01' }, ['app.test'], 'USAGE', /in the future/],
  [{ challenge: ['dns-01'] }, ['app.test'], 'USAGE', /give --dns-hook/],
  [{ dnsHook: 'hook.sh --zone x' }, ['app.test'], 'HOOK_FAILED', /without arguments/],
  [{ webroot: 'www', httpPort: '81' }, ['app.test'], 'USAGE', /--http-port has no use/],
  [{ listenAddress: '127.0.0.1:80' }, ['app.test'], 'USAGE', /without a port/],
  [{ accountType: 'mldsa65-ecdsa-p256' }, ['app.test'], 'USAGE', /--account-type/],
  [{ contact: ['a@app.test,b@app.test'] }, ['app.test'], 'USAGE', /--contact/],
  [{ eabId: 'a' }, ['app.test'], 'USAGE', /--eab-secret-file/],
])('refuses an order with %j for %j', async (flags, names, code, message) => {
  await expect(order({ ...nowhere, ...flags }, names)).rejects.toEqual(refusal(code, message));
});

it('refuses to revoke two things', async () => {
  await expect(revoke({ ...nowhere, cert: 'a.pem' }, 'b')).rejects.toEqual(refusal('USAGE', /either/));
});
